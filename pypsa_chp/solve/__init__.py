"""Solve a network: at once or in rolling windows, jointly or heat-led, alone or in batches."""

from pypsa_chp.solve.batch import Outcome, optimize_many
from pypsa_chp.solve.optimize import Result, optimize

__all__ = ["Outcome", "Result", "optimize", "optimize_many"]
