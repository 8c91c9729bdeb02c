"""Reading files and pipes."""
