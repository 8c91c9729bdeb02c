"""The table of options, and their parsing."""
