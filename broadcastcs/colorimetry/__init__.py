"""Colour maths in float64. Every matrix is derived from chromaticities and luma weights."""
