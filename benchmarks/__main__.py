"""Usage: python -m benchmarks [PART...]. It needs 7 GB in the temporary folder."""

import sys
import tempfile
from pathlib import Path

from benchmarks import accuracy, archive, speed, standards

PARTS = {
    "accuracy": accuracy.run,
    "speed": speed.run,
    "archive": archive.run,
    "standards": standards.run,
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"There is no part named {unknown.pop()}. Choose from {', '.join(PARTS)}.")
for part in sys.argv[1:] or PARTS:
    with tempfile.TemporaryDirectory() as folder:
        PARTS[part](Path(folder))
