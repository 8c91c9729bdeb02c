"""Immutable descriptions of pictures, the frame type, and the step that guesses."""
