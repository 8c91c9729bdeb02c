"""Speed, memory and accuracy, beside ffmpeg 9 in the same run. See docs/performance.md."""
