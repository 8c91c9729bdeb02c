"""Conversion inside other programs: NumPy arrays, PyAV frames and VapourSynth."""
