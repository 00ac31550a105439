"""Turn users' numbers into floats and arrays, or say what is wrong with them."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.limits import MAX_POINTS


def number(
    value: Any,
    what: str,
    *,
    low: float = 0,
    high: float = math.inf,
    above: bool = False,
    infinite: bool = False,
    whole: bool = False,
) -> float:
    """`value` as a float from `low` (or `above` it) to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{what} must be a number, not {value!r}.")
    result = float(value)
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"{what} must be a finite number, not {value}.")
    if result < low or (above and result == low):
        raise InputError(f"{what} must be {'above' if above else 'at least'} {low:g}, not {value}.")
    if result > high:
        raise InputError(f"{what} must be at most {high:g}, not {value}.")
    if whole and math.isfinite(result) and not result.is_integer():
        raise InputError(f"{what} must be a whole number, not {value}.")
    return result


def flag(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_ | numbers.Integral) or value not in (0, 1):
        raise InputError(f"{what} must be True or False, not {value!r}.")
    return bool(value)


def array(values: Any, what: str, ndim: int = 1) -> np.ndarray:
    """`values` as a read-only array of finite numbers, none of them negative."""
    form = "a list of numbers" if ndim == 1 else "a table of numbers with rows of equal length"
    try:
        result = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        result = np.array([])
    if result.ndim != ndim or not result.size:
        raise InputError(f"{what} must be {form}, not {str(values)[:200]}.")
    if len(result) > MAX_POINTS:
        raise InputError(f"{what} has {len(result):,} points; the limit is {MAX_POINTS:,}.")
    bad = ~np.isfinite(result) | (result < 0)
    if bad.any():
        place = ", ".join(str(i + 1) for i in np.argwhere(bad)[0])
        raise InputError(
            f"{what} must be finite and not negative, but point {place} is {result[bad][0]:g}."
        )
    result.setflags(write=False)
    return result


def increasing(values: Any, what: str) -> np.ndarray:
    result = array(values, what)
    falls = np.flatnonzero(np.diff(result) <= 0)
    if falls.size:
        earlier, later = result[falls[0] : falls[0] + 2]
        raise InputError(f"{what} must be strictly increasing, but {later:g} follows {earlier:g}.")
    return result


def reject_unknown(label: str, keywords: dict[str, Any], function: Callable[..., Any]) -> None:
    """Raise for the first of `keywords`, with the nearest parameter of `function` as a hint."""
    for key, value in keywords.items():
        hint = did_you_mean(key, inspect.signature(function).parameters)
        raise InputError(f"{label}: unknown keyword {key}={value!r}.{hint}")
