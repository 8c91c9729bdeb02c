"""Converts a whole folder tree: finds sources, names outputs, keeps state and runs workers."""
