"""Frame filters: each maps an iterator of frames to another, and declares what it gives out."""
