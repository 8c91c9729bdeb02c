"""Remakes the weights of the deinterlacer (docs/deinterlacing.md) and of the retimer."""
