"""Gravimetric calibration of meter provers. The public surface is listed in docs/compatibility.md."""
