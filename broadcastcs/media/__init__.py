"""Reading and writing video: every contact with PyAV, and every workaround for it."""
