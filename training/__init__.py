"""Remakes the deinterlacer's weights. See docs/deinterlacing.md."""
