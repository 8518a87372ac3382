"""Rig files and job files."""
