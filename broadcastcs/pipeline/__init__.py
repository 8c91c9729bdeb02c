"""Plans a job as a list of stages, runs it, and reports on it."""
