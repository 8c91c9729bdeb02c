"""Deinterlacing, pulldown and frame rate conversion. docs/standards.md gives the method."""
