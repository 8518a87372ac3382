"""Pure functions from readings to volumes and verdicts."""
