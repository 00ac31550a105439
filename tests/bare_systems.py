"""Seeded systems as bare matrices, in which all that the search treats specially can meet."""

from dataclasses import dataclass, replace

import numpy as np
from bare_plants import Builder

from pypsa_chp.milp.program import Kind

STEPS = 4


@dataclass(frozen=True)
class System:
    """Three power units serve a load, two over a lossy line. The first heats, as do boilers."""

    seed: int
    twins: bool = False
    """Two of the power units are identical, but for their past and their outages."""
    boilers: int = 1
    """They are identical, and the peak needs them all."""
    one_start: bool = False
    """Each unit may start once, which the sum of identical ones cannot tell."""
    bent: bool = False
    store: bool = False
    backup: bool = True
    """Power and heat can be bought. Otherwise there may be no schedule."""
    scenarios: int = 1
    shared_steps: int = 0
    zones: int = 1
    """Further ones lie on a ring of two-way mains, whose losses could get rid of heat."""

    def program(self, mw=1.0, money=1.0):
        """With every MW and every cost multiplied by these."""
        b, rng = Builder(STEPS), np.random.default_rng([7, self.seed])
        units = self._units(rng, mw, money)
        for scenario in range(self.scenarios):
            first = scenario * len(units)
            outputs = [b.unit(first + i, **unit) for i, unit in enumerate(units)]
            for i in range(first, first + len(units)):
                if self.one_start:
                    b.row([(1, start) for start in b.starts[i]], high=1)
                for t in range(self.shared_steps if scenario else 0):
                    b.row([(1, b.statuses[i][t]), (-1, b.statuses[i - first][t])], 0, 0, t)
            self._balances(b, rng, outputs, mw, money)
        return replace(b.program(), offset=money * rng.choice([0, -9000, 5000]))

    def _units(self, rng, mw, money):
        def design(least, most, price, **more):
            points = np.linspace(least, most, 2 + self.bent)
            # A dear middle point tempts the relaxation to skip it.
            cost = price * (points + 0.2 * most) * ([1, 1.15, 1] if self.bent else 1)
            rules = {"start_cost": money * rng.uniform(20, 400), "up": rng.integers(1, 4)}
            return {"heat": mw * points, "cost": money * cost, **rules, **more}

        large = design(30, 60, rng.uniform(8, 14), ramp=mw * 20)
        second, third = (design(12, rng.uniform(25, 35), rng.uniform(12, 22)) for _ in range(2))
        boiler = design(5, 20, rng.uniform(5, 10), kind=Kind.BOILER_STATUS)
        designs = [large, second, second if self.twins else third, *[boiler] * self.boilers]
        outage = [[rng.integers(STEPS)] * (rng.random() < 0.25) for _ in designs]
        return [
            each | {"was_on": rng.integers(2), "out": out}
            for each, out in zip(designs, outage, strict=True)
        ]

    def _balances(self, b, rng, outputs, mw, money):
        load, heat = rng.uniform(25, 110, STEPS), rng.uniform(8, 15 + 12 * self.boilers, STEPS)
        heat[rng.integers(STEPS)] = 20 * self.boilers + 25
        flow, sold = b.series(low=-np.inf), b.series(high=mw * 10, cost=-5 * money / mw)
        bought = [
            b.series(high=np.inf if self.backup else 0, cost=price * money / mw)
            for price in (60, 40)
        ]
        level = b.series(high=mw * 12 * self.store)
        piped = _ring(b, self.zones, mw)
        for t in range(STEPS):
            b.row([(1, outputs[1][t]), (1, outputs[2][t]), (-1, flow[t])], 0, 0, t)
            b.row([(1, flow[t])], high=mw * 55, time=t)
            power = [(0.97, flow[t]), (1, outputs[0][t]), (1, bought[0][t]), (-1, sold[t])]
            b.row(power, mw * load[t], mw * load[t], t)
            made = [(0.5, outputs[0][t]), *((1, each[t]) for each in outputs[3:])]
            stored = [(-1, level[t]), *[(0.98, level[t - 1])] * (t > 0)]
            sources = [*made, (1, bought[1][t]), *stored, *piped[0][t]]
            b.row(sources, mw * heat[t], mw * heat[t], t)
            for inflows in piped[1:]:
                b.row(inflows[t], mw, mw, t)


def _ring(b, zones, mw):
    """Zone x snapshot: the terms of what the mains bring in."""
    inflows = [[[] for _ in range(STEPS)] for _ in range(zones)]
    ranks = [b.series(high=zones - 1, kind=Kind.RANK) for _ in range(zones * (zones > 2))]
    for one in range(zones if zones > 2 else zones - 1):
        other, direction = (one + 1) % zones, b.series(high=1, integer=True, kind=Kind.DIRECTION)
        for source, target, sign, against in ((one, other, 1, 0), (other, one, -1, 1)):
            flow = b.series(high=6 * mw)
            for t in range(STEPS):
                inflows[source][t].append((-1, flow[t]))
                inflows[target][t].append((0.6, flow[t]))
                b.row([(1, flow[t]), (-6 * mw * sign, direction[t])], high=6 * mw * against, time=t)
                if ranks:
                    rise = [(1, ranks[target][t]), (-1, ranks[source][t])]
                    b.row([*rise, (-zones * sign, direction[t])], 1 - zones * (1 - against), time=t)
    return inflows
