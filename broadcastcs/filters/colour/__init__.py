"""Colour conversion: the list of operations, its optimiser, and the two back ends."""
