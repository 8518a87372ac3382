"""The job file of each family of procedures."""
