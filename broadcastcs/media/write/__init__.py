"""Encoding, muxing and reading back."""
