"""Steam turbines from the coefficients that technology catalogues give."""

from __future__ import annotations

import numpy as np

from pypsa_chp.checks import number
from pypsa_chp.performance.grids import PerformanceCurve
from pypsa_chp.performance.region import OperatingRegion


def extraction_turbine(
    p_max: float, efficiency: float, c_b: float, c_v: float, min_load: float = 0
) -> OperatingRegion:
    """An extraction turbine: fuel = (power + c_v heat) / efficiency, and power >= c_b heat.

    Parameters
    ----------
    p_max
        Largest power in MW, in condensing mode.
    efficiency
        Electric efficiency in condensing mode.
    c_b
        Power per heat on the back-pressure line.
    c_v
        Power lost per unit of heat extracted.
    min_load
        Smallest fuel input, as a share of the largest.
    """
    load = _loads("extraction_turbine", p_max, efficiency, c_b, min_load)
    number(c_v, "extraction_turbine: c_v")
    number(1 - min_load, "extraction_turbine: 1 - min_load", above=True)
    heat = load[::-1] / (c_b + c_v)
    return OperatingRegion(
        power=[*load, *c_b * heat],
        heat=[0, 0, *heat],
        fuel=np.concatenate([load, load[::-1]]) / efficiency,
    )


def back_pressure(
    p_max: float, efficiency: float, c_b: float, min_load: float = 0
) -> PerformanceCurve:
    """A back-pressure turbine: power = efficiency x fuel = c_b x heat.

    `p_max` is the largest power in MW, and `min_load` the smallest as a share of it.
    """
    power = np.unique(_loads("back_pressure", p_max, efficiency, c_b, min_load))
    return PerformanceCurve(fuel=power / efficiency, power=power, heat=power / c_b)


def _loads(kind: str, p_max: float, efficiency: float, c_b: float, min_load: float) -> np.ndarray:
    number(p_max, f"{kind}: p_max", above=True)
    number(efficiency, f"{kind}: efficiency", above=True, high=1)
    number(c_b, f"{kind}: c_b", above=True)
    number(min_load, f"{kind}: min_load, a share of full load,", high=1)
    return np.array([min_load * p_max, p_max], dtype=float)
