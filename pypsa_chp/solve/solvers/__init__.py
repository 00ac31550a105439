"""Solvers other than HiGHS, through linopy."""
