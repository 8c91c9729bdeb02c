"""The array type of the colour maths."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
