"""Whether a variant's investment pays, from what it saves against a base case."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from pypsa.costs import annuity

_A_CENT = 0.005


class Appraisal(NamedTuple):
    """The arrays have a value for each saving that was given."""

    investment: float
    """What the variant invests beyond the base."""
    yearly_saving: np.ndarray
    """After fixed yearly costs, but before annuities."""
    npv: np.ndarray
    """The present value of the yearly savings over `lifetime`, less that of the investments."""
    payback: np.ndarray
    """In years and without interest; infinite if nothing is saved."""
    lifetime: float
    discount_rate: float


def appraise(
    base: pd.DataFrame, variant: pd.DataFrame, savings: np.ndarray, years: float
) -> Appraisal:
    """`base` and `variant` are tables of `investments`, and `savings` are of `years` of cost.

    Where investments differ in their terms, those of the largest count. The annuities of the
    others then stand for renewing them, or for what they are still worth at the end.
    """
    paid = ["investment", "annuity"]
    extra = variant[paid].sub(base[paid], fill_value=0).astype(float)
    invested, annuities = extra.sum()
    yearly = savings / years + annuities
    payback = np.full(len(yearly), math.nan)
    if invested > _A_CENT:
        with np.errstate(divide="ignore"):
            payback = invested / (np.maximum(yearly, 0) + 0.0)
    lifetime = rate = worth = math.nan
    if len(changed := extra[(extra.abs() > _A_CENT).any(axis=1)]):
        # A unit that is sized and not built has terms, but they apply to nothing.
        terms = pd.concat([table[table["investment"] > 0] for table in (variant, base)])
        terms = terms[~terms.index.duplicated()].loc[changed.index]
        largest = terms.iloc[int(changed["investment"].abs().argmax())]
        lifetime, rate = float(largest["lifetime"]), float(largest["discount_rate"])
        worth = 1 / float(annuity(rate, lifetime))
    return Appraisal(invested, yearly, (yearly - annuities) * worth, payback, lifetime, rate)
