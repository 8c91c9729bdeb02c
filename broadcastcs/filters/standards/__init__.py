"""Filters that change the rate, the scan and the raster. docs/standards.md gives the method."""
