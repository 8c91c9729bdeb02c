"""Speed, memory and accuracy, beside ffmpeg 9 in the same run. See docs/performance.md."""

import warnings

warnings.filterwarnings("ignore", ".*related API features are not available")
