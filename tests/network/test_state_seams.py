"""Two solves that are joined by the state keep every rule across the seam.

The rest of an optimal schedule is optimal from the state that it has reached. So a state that
forgets a rule makes the second part cheaper than that rest, and one that invents a rule dearer.
"""

import numpy as np
import pandas as pd
import pytest
from hand_cases import POOR_BOILER, Site, assert_verified, network, reloaded, solve_plain
from random_plants import some
from seeds import seeds

import pypsa_chp as chp

START, STEPS, PLANTS = pd.Timestamp("2026-01-31 18:00"), 10, 3
CURVE = chp.PerformanceCurve([40, 100], power=[12, 40], heat=[20, 45])


def describe(site, rng, part, exportable):
    def series(*choices):
        return rng.choice(choices, STEPS)[part]

    site.market(series(-40, 5, 30, 70, 120), sell_limit=100)
    storage = {"storage": 30, "storage_initial": 10, "storage_loss": 0.05}
    site.zone(series(5, 20, 40), dissipation=60.0, **storage)
    site.unit(POOR_BOILER, "boiler")
    rules = some(
        rng,
        0.5,
        ramp_up=6,
        ramp_down=7,
        min_up_hours=3,
        min_down_hours=3,
        max_up_hours=5,
        max_starts=1,
        start_types=[{"after_hours": 0, "cost": 10}, {"after_hours": 3, "cost": 150, "fuel": 4}],
        output_factor=series(0.9, 1, 1.1),
    )
    bonus = some(rng, 0.4, power_bonus=25) | {"bonus_hours": 2}
    site.unit(CURVE, initially_on=bool(rng.integers(2)), start_up_cost=60, **rules, **bonus)
    if rng.random() < 0.6:
        quantity, most = [("fuel", 250), ("hours", 3), ("starts", 1)][rng.integers(3)]
        per = rng.choice(["day", "month", "year"])
        chp.add_limit(site.n, site("limit"), site("unit"), quantity, per, at_most=most)
    ordinary = {"p_nom": 20, "p_min_pu": 0.5, "marginal_cost": 40, "ramp_limit_up": 0.2}
    times = {"committable": True, "min_up_time": 3, "min_down_time": 2, "up_time_before": 5}
    site.add("Generator", "diesel", bus=site.bus(), **ordinary, **times)
    battery = {"p_nom": 5, "max_hours": 2, "standing_loss": 0.1, "state_of_charge_initial": 4}
    site.add("StorageUnit", "battery", bus=site.bus(), **battery)
    if exportable:
        return
    site.zone(series(2, 8), "village", dissipation=False)
    site.backup(rng.choice([3, 90]), "village")
    main = {"delay_hours": 2, "cyclic": False, "two_way": bool(rng.integers(2))}
    site.pipe("town", "village", capacity=10, loss=0.1, **main)
    if rng.random() < 0.4:
        offer = {"price": series(0, 15), "block_hours": 4, "units": [site("unit")]}
        chp.add_reserve(site.n, site("reserve"), "up", **offer)


def plants(seed, first=0, exportable=False):
    n = network([1] * (STEPS - first), START + pd.Timedelta(hours=first))
    for i in range(PLANTS):
        rng = np.random.default_rng([seed, i])
        describe(Site(n, f"{i}/"), rng, slice(first, None), exportable)
    return n


def rest_and_its_cost(seed, exportable):
    """The seam lies within the first day, at midnight, or within the second day."""
    whole, seam = plants(seed, 0, exportable), [3, 6, 7, 4, 5][seed % 5]
    chp.optimize(whole, gap=0)
    rest = plants(seed, seam, exportable)
    chp.set_state(rest, chp.state(whole, at=rest.snapshots[0]))
    hourly = chp.accounts(whole, "h").groupby("period").sum()
    # The accounts book a limited bonus in the earliest hours that could have had it.
    paid = whole.links_t.get("chp_bonus_power", pd.DataFrame()).iloc[seam:].sum().sum()
    return reloaded(rest), (hourly["cost"] - hourly["bonus"]).iloc[seam:].sum() - 25 * paid


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.slow
def test_the_rest_costs_what_it_does_in_one_solve(seed):
    rest, cost = rest_and_its_cost(seed, exportable=False)
    found = solve_plain(rest) if seed % 2 else chp.optimize(rest, gap=0).cost
    assert found == pytest.approx(cost, abs=0.02)
    assert_verified(rest)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.slow
def test_the_export_begins_from_the_state_too(seed):
    rest, cost = rest_and_its_cost(seed, exportable=True)
    assert solve_plain(chp.to_pypsa(rest), extra_functionality=None) == pytest.approx(
        cost, abs=0.02
    )
