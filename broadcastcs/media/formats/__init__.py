"""Tables of containers, codecs, pixel formats and tags."""
