"""Planning, resampling and encoding audio tracks."""
