"""Read a solved network. Nothing here imports the model code."""

from pypsa_chp.results.books import accounts
from pypsa_chp.results.positions import imbalance
from pypsa_chp.results.reserve import reserves
from pypsa_chp.results.statistics import costs, schedule, summary
from pypsa_chp.results.verify import verify

__all__ = ["accounts", "costs", "imbalance", "reserves", "schedule", "summary", "verify"]
