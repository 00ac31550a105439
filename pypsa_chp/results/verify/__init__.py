"""Check a schedule against the network's limits, without the model that made it."""

from pypsa_chp.results.verify.report import verify

__all__ = ["verify"]
