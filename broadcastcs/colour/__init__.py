"""Colour maths on arrays: any space to any other, differences, matrices and mixing.

The last axis of an array holds the channels. Results are float64. White is 1; hue is in degrees.
"""

from broadcastcs.colour.calculator import channels, convert, difference, matrix, mix

__all__ = ["channels", "convert", "difference", "matrix", "mix"]
