"""The stages of a job. Each maps an iterator of frames to another."""
