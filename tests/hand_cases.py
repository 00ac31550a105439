"""Small systems with a known optimum, solved side by side to share the cost of building a model.

A case is a function that builds its system on a `Site`, says what it expects, and returns its
cost. Fuel costs 10 unless the case says otherwise.
"""

import tempfile
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_plants import blank, opened

import pypsa_chp as chp
from pypsa_chp.results import verify

# 10 to 50 MW at 20 per MWh: earns 500 an hour at a price of 30, loses 100 at 10 and 200 at 0.
PLANT = chp.PerformanceCurve(fuel=[20, 100], power=[10, 50])
# Power costs 20 per MWh up to 25 MW, and 25 above.
CONVEX = chp.PerformanceCurve(fuel=[20, 50, 100], power=[10, 25, 45])
NON_CONVEX = chp.PerformanceCurve(fuel=[20, 60, 100], power=[5, 15, 50])
# Each MWh of heat costs 20 and brings 0.8 MWh of power.
COGENERATOR = chp.PerformanceCurve(fuel=[0, 100], power=[0, 40], heat=[0, 50])
BOILER = chp.PerformanceCurve(fuel=[0, 100], heat=[0, 100])
POOR_BOILER = chp.PerformanceCurve(fuel=[0, 200], heat=[0, 100])

THREE_WAYS = (
    "solved",
    "solved then reloaded",
    pytest.param("reloaded then solved", marks=pytest.mark.slow),
)


def network(hours, start="2026-01-05"):
    n = blank(range(len(hours)))
    set_steps(n, hours, start)
    return n


def set_steps(n, hours, start="2026-01-05"):
    hours = np.array(hours, dtype=float)
    n.set_snapshots(pd.Timestamp(start) + pd.to_timedelta(hours.cumsum() - hours, unit="h"))
    for weighting in n.snapshot_weightings:
        n.snapshot_weightings[weighting] = hours


PLAIN = {
    "extra_functionality": chp.extra_functionality,
    "include_objective_constant": False,
    "log_to_console": False,
    "mip_rel_gap": 0,
}


def solve_plain(n, *snapshots, **options):
    """Solve the PyPSA way, and return the cost."""
    outcome = n.optimize(*snapshots, **PLAIN | options)
    assert outcome == ("ok", "optimal"), outcome
    # A network cannot be copied while it holds the solver.
    n.model.solver_model = None
    return n.objective


def reloaded(n):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network.nc"
        n.export_to_netcdf(path)
        return opened(path)


def assert_close(got, expected, what=""):
    np.testing.assert_allclose(np.asarray(got, dtype=float), expected, atol=1e-4, err_msg=what)


def assert_verified(n):
    broken = verify(n)
    assert broken.empty, broken.to_string()


class Site:
    """One independent system in a network. Its names get a prefix, and buses come as needed."""

    def __init__(self, n, prefix=""):
        self.n, self.prefix = n, prefix
        self.expected_units, self.expected_results = [], []

    def __call__(self, name):
        return self.prefix + name

    def bus(self, name="power"):
        if self(name) not in self.n.c.buses.names:
            self.n.add("Bus", self(name))
        return self(name)

    def fuel(self, price=10, co2=0):
        if self("gas") not in self.n.c.buses.names:
            chp.add_fuel(self.n, self("gas"), price, co2)
        return self("gas")

    def market(self, price, **limits):
        chp.add_market(self.n, self("market"), self.bus(), price, **limits)

    def add(self, component, name, **attributes):
        self.n.add(component, self(name), **attributes)

    def load(self, mw, bus="power"):
        self.add("Load", "load", bus=self.bus(bus), p_set=pd.Series(mw, self.n.snapshots, float))

    def backup(self, cost, bus="power"):
        self.add("Generator", "backup", bus=self.bus(bus), p_nom=1000, marginal_cost=cost)

    def zone(self, demand, name="town", **settings):
        chp.add_heat_zone(self.n, self(name), demand, **settings)

    def pipe(self, source, target, **settings):
        chp.add_heat_pipe(self.n, self("pipe"), self(source), self(target), **settings)

    def unit(self, performance, name="unit", zones=("town",), fuel_bus=None, **settings):
        chp.add_unit(
            self.n,
            self(name),
            performance,
            fuel_bus=fuel_bus or self.fuel(),
            power_bus=self.bus() if performance.has_power else None,
            zones=[self(zone) for zone in zones] if performance.has_heat else None,
            **settings,
        )

    def expect(self, unit="unit", **columns):
        """Columns of `chp.schedule`."""
        self.expected_units += [(self(unit), *column) for column in columns.items()]

    def expect_result(self, component, name, **tables):
        """Result tables of any component."""
        self.expected_results += [(component, self(name), *table) for table in tables.items()]

    def check(self, solved, schedule):
        assert self.expected_units or self.expected_results
        for unit, column, values in self.expected_units:
            assert_close(schedule.xs(unit, level="unit")[column], values, f"{unit}: {column}")
        for component, name, attribute, values in self.expected_results:
            table = solved.c[component].dynamic[attribute].reindex(columns=[name], fill_value=0)
            assert_close(table[name], values, f"{name}: {attribute}")


class Cases:
    """Cases on the same snapshots."""

    def __init__(self, hours, start="2026-01-05", timezone=None):
        self.hours, self.start, self.timezone = hours, start, timezone
        self._builders, self._outcomes = {}, {}

    def add(self, build, *arguments):
        name = " ".join(getattr(each, "__name__", str(each)) for each in (build, *arguments))
        assert name not in self._builders
        self._builders[name] = lambda site: build(site, *arguments)
        return build

    @cached_property
    def _built(self):
        n = network(self.hours, self.start)
        if self.timezone:
            chp.set_timezone(n, self.timezone)
        sites = {name: Site(n, f"{name}/") for name in self._builders}
        return n, sites, sum(self._builders[name](site) for name, site in sites.items())

    @property
    def cost(self):
        return self._built[2]

    def unsolved(self):
        return self._built[0].copy()

    def _outcome(self, way):
        if way not in self._outcomes:
            if way == "solved":
                n = self.unsolved()
                chp.optimize(n, gap=0)
            elif way == "reloaded then solved":
                n = reloaded(self.unsolved())
                solve_plain(n)
            else:
                n = reloaded(self._outcome("solved")[0])
            self._outcomes[way] = n, chp.schedule(n)
        return self._outcomes[way]

    def check_all(self, n):
        schedule = chp.schedule(n)
        for site in self._built[1].values():
            site.check(n, schedule)

    def tests(self, ways=("solved",)):
        """A test class: each case's schedule, the total cost and `verify`, in each of the ways."""
        cases = self

        @pytest.mark.parametrize("way", ways)
        class Tests:
            @pytest.mark.parametrize("case", cases._builders)
            def test_schedule(self, case, way):
                cases._built[1][case].check(*cases._outcome(way))

            def test_cost(self, way):
                n, _ = cases._outcome(way)
                assert n.objective == pytest.approx(cases.cost, abs=1e-2)

            def test_verify_finds_nothing(self, way):
                assert_verified(cases._outcome(way)[0])

        return Tests
