"""The seeds of property tests. `PYPSA_CHP_SEEDS=200 pytest -m ""` gives each of them 200."""

import os

import pytest


def seeds(quick, total=0):
    """Parameters for `quick` seeds that always run, and for slow ones up to `total`."""
    total = max(total, int(os.environ.get("PYPSA_CHP_SEEDS") or 0))
    slow = (pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, total))
    return [*range(quick), *slow]
