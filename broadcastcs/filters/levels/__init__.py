"""Measuring and legalising levels, by EBU R 103."""
