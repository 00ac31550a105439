"""PyPSA's tables and its time axis, read and written with or without scenarios."""
