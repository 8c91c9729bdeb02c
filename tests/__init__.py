import os
from importlib import import_module
from unittest.mock import patch

# OpenBLAS's idle threads would spin on the other test process's core. The variable is not left
# set, because the command must set it for itself.
with patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"):
    import_module("numpy")
