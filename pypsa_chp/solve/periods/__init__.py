"""Solve a long period in windows, and prove how good the result is."""
