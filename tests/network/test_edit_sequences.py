"""Seeded sequences of edits, with and without a check between them."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest
from edited_plants import BOILER, checked, steady
from seeds import seeds
from small_plants import blank, opened

import pypsa_chp as chp
from pypsa_chp.network.frames import components

pytestmark = pytest.mark.filterwarnings("ignore:Applying temporal clustering")


class Story:
    """A network under a sequence of edits, beside what it should mean.

    In `meant`, a value that nobody gave is NaN, and so is any mean with it.
    """

    def __init__(self, rng, folder, is_plain=False, prices=(10.0, 20.0)):
        self.rng, self.folder = rng, folder
        # Ambiguous: a sound and an unsound story could end alike, so a warning has to do.
        self.has_filled_in = self.is_mixed = self.is_edited = self.is_ambiguous = False
        # A mean of hours in and out of service is refused once it is split again.
        self.may_split_outage = False
        self.is_newly_refined = self.is_hidden = False
        hours = pd.date_range("2025-01-01", periods=8, freq="h")

        def number_or_series(*values):
            series = pd.Series(rng.choices(values, k=8), hours)
            return values[0] if is_plain else rng.choice([values[0], series])

        self.meant = {
            "price": pd.Series(rng.choices(prices, k=8), hours),
            "output_factor": number_or_series(0.8, 1.6),
            "capacity_factor": number_or_series(0.5, 0.9),
        }
        self.outage = (hours[2], hours[4]) if rng.random() < 0.5 else (hours[6], None)
        factors = {key: value for key, value in self.meant.items() if key != "price"}
        self.n = steady(8, self.meant["price"], outages=[self.outage], **factors)

    def edit(self, *names):
        single = ("cut", "resample", "add_scenarios", "merge", "power_flow", "add_in_pypsa")
        name = self.rng.choice([x for x in names if not (self.n.has_scenarios and x in single)])
        print(name)
        getattr(self, name)()

    def _move_to(self, snapshots, hours):
        self.n.set_snapshots(snapshots)
        self.n.snapshot_weightings = pd.Series(hours, self.n.snapshots)
        for key, value in self.meant.items():
            if isinstance(value, pd.Series):
                self.meant[key] = value.reindex(snapshots)

    def _fill_in(self, snapshots, hours):
        self.is_ambiguous |= self.is_edited
        self.has_filled_in = True
        self.may_split_outage |= self.hours > 1
        self._move_to(snapshots, hours)

    @property
    def hours(self):
        return self.n.snapshot_weightings["stores"].iloc[0]

    def grow(self):
        later = self.n.snapshots + pd.Timedelta(hours=self.hours)
        self._fill_in(self.n.snapshots.union(later), self.hours)

    def shift(self):
        self._fill_in(self.n.snapshots + pd.Timedelta(hours=self.hours), self.hours)

    def refine(self):
        halves = self.n.snapshots + pd.Timedelta(hours=self.hours / 2)
        self.is_newly_refined = True
        self._fill_in(self.n.snapshots.union(halves), self.hours / 2)

    def cut(self):
        self.n = self.n.slice_network(snapshots=slice(0, max(len(self.n.snapshots) // 2, 2)))
        self._move_to(self.n.snapshots, self.hours)

    def resample(self):
        step = pd.Timedelta(hours=2 * self.hours)
        if len(self.n.snapshots) < 3:
            return
        self.is_ambiguous |= self.has_filled_in or self.is_edited
        self.is_mixed |= self.has_filled_in
        # The manual's limit: finer snapshots that are averaged before any call has seen them.
        self.is_hidden |= self.is_newly_refined
        self.n = self.n.cluster.temporal.resample(f"{step.total_seconds():.0f}s")
        self.n.snapshot_weightings = pd.Series(step / pd.Timedelta(hours=1), self.n.snapshots)
        for key, value in self.meant.items():
            if isinstance(value, pd.Series):
                self.meant[key] = value.resample(step).agg(lambda part: part.mean(skipna=False))

    def save(self):
        chp.write_network(self.n, self.folder / "n.nc")
        self.n = opened(self.folder / "n.nc")

    def save_with_pypsa(self):
        self.n.export_to_netcdf(self.folder / "n.nc")
        self.n = opened(self.folder / "n.nc")

    def add_scenarios(self):
        self.n.set_scenarios({"a": 0.5, "b": 0.5})

    def merge(self):
        """The network loses its records, so this is left out while there is any doubt."""
        if not (self.has_gaps() or self.is_mixed):
            host = blank(self.n.snapshots)
            host.snapshot_weightings = self.n.snapshot_weightings.copy()
            name = f"oil {self.rng.random()}"
            chp.add_fuel(host, name, [5.0] * len(host.snapshots))
            self.n = host.merge(self.n)
            self.meant[name] = pd.Series(5.0, host.snapshots)

    def describe_again(self):
        factors = {"output_factor": self.rng.choice([0.8, 1.6]), "capacity_factor": 0.5}
        chp.set_performance(self.n, "boiler", BOILER, **factors)
        self.meant |= factors

    def set_prices(self):
        self.is_edited = True
        self.is_ambiguous |= self.is_mixed
        for name in [key for key in self.meant if key.startswith(("price", "oil"))]:
            prices = [self.rng.uniform(30, 40) for _ in self.n.snapshots]
            self.meant[name] = pd.Series(prices, self.n.snapshots)
            for key in components.keys(self.n, "gas" if name == "price" else name):
                self.n.c.generators.dynamic["marginal_cost"][key] = prices

    def power_flow(self):
        """It writes reactive power at every bus."""
        n = self.n
        if "far" not in n.c.buses.names:
            n.add("Bus", "far")
            n.add("Line", "line", bus0="grid", bus1="far", x=0.001)
            n.add("Load", "motor", bus="far", q_set=3)
            for i, bus in enumerate(n.c.buses.names.drop("far")):
                n.add("Generator", f"slack {i}", bus=bus)
        n.pf()

    def add_in_pypsa(self):
        """A series of an attribute that has had none. Our next call is the first to see it."""
        name = f"tank {self.rng.random()}"
        loss = pd.Series([self.rng.uniform(0.1, 0.2) for _ in self.n.snapshots], self.n.snapshots)
        self.n.add("Store", name, bus="grid", standing_loss=loss)
        self.meant[name] = loss
        # It could as well have been there before a mean, or before the snapshots that came since.
        self.is_edited = True
        self.is_ambiguous |= self.is_mixed

    def set_prices_but_the_last(self):
        if np.isnan(self.meant["price"].iloc[-1]):
            prices = self.n.c.generators.dynamic["marginal_cost"]
            known = self.meant["price"].fillna(self.rng.uniform(30, 40))
            self.meant["price"].iloc[:-1] = known.iloc[:-1]
            prices["gas"] = [*known.iloc[:-1], prices["gas"].iloc[-1]]
            self.is_edited = self.is_ambiguous = True

    def has_gaps(self):
        return any(np.isnan(value).any() for value in self.meant.values())

    def check(self, doubts):
        """Whether the story can go on, which it cannot once a value is in doubt."""
        try:
            checked(self.n)
        except chp.InputError as error:
            is_due = self.has_gaps() or (self.may_split_outage and "p_max_pu" in str(error))
            # A number that is stored as a series does not carry on through a mean with the default.
            is_due |= self.is_mixed and str(error).startswith("Link")
            if not (is_due and "was given for other snapshots" in str(error)):
                raise
            return not doubts()
        assert self.is_ambiguous or not doubts()
        if self.is_hidden:
            return False
        self.is_newly_refined = False
        if self.has_gaps():
            assert doubts()
        elif not any("Link" in str(doubt.message) for doubt in doubts()):
            self._check_meaning()
        return not doubts()

    def _check_meaning(self):
        start, end = self.outage
        times = self.n.snapshots
        out = (times + pd.Timedelta(hours=self.hours) > start) & (end is None or times < end)
        price = self.n.get_switchable_as_dense("Generator", "marginal_cost")
        assert np.allclose(price.filter(like="gas").T, self.meant["price"])
        for one in chp.network.scenarios(self.n).values():
            (unit,) = chp.network.read_units(one)
            assert unit.outages.tolist() == out.tolist()
            assert np.allclose(unit.output_factor[:, 2], self.meant["output_factor"])
            assert np.allclose(unit.capacity_factor, self.meant["capacity_factor"] * ~out)


FILLS = ("grow", "shift", "refine")
KEEPS = ("save", "save_with_pypsa", "describe_again", "cut", "add_scenarios", "merge")
ANY = (*FILLS, *KEEPS, "resample", "resample", "set_prices")


@pytest.fixture
def doubts():
    with warnings.catch_warnings(record=True) as caught:
        # The filters of the tests make any other warning of ours an error.
        warnings.filterwarnings("always", ".*now counts as set again")
        yield lambda: [w for w in caught if "set again" in str(w.message)]


@pytest.mark.parametrize("seed", seeds(3, 8))
def test_each_edit_keeps_the_meaning_or_is_refused(seed, tmp_path, doubts):
    story = Story(random.Random(seed), tmp_path)
    for _ in range(5):
        story.edit(*ANY)
        if not story.check(doubts):
            break


@pytest.mark.parametrize("seed", seeds(2, 12))
def test_edits_with_no_check_between_them(seed, tmp_path, doubts):
    """Each story has new snapshots and a later mean. Every other one ends with new prices."""
    story = Story(random.Random(seed), tmp_path, is_plain=seed % 3 == 0)
    for names in (FILLS, ANY, ("resample", "save_with_pypsa", *["resample"] * 6), ANY):
        story.edit(*names)
    if seed % 2:
        story.edit("set_prices")
    story.check(doubts)


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_edits_that_pypsa_makes_unseen(seed, tmp_path, doubts):
    """Each story has a power flow or a new series before its new snapshots, and then a mean."""
    story = Story(random.Random(seed), tmp_path, is_plain=True)
    unseen = ("power_flow", "add_in_pypsa")
    for names in (unseen[seed % 2 :][:1], FILLS, (*unseen, "save_with_pypsa"), ("resample", "cut")):
        story.edit(*names)
    if seed % 4 > 1:
        story.edit("set_prices")
    story.check(doubts)


@pytest.mark.parametrize("seed", seeds(1, 2))
def test_prices_with_zeros_that_are_set_again_in_part(seed, tmp_path, doubts):
    story = Story(random.Random(seed), tmp_path, is_plain=True, prices=(0.0, 10.0, 20.0))
    # The older prices end on one that is not 0. Otherwise, a last 0 would be no surprise.
    story.meant["price"].iloc[-1] = story.n.c.generators.dynamic["marginal_cost"].iat[-1, 0] = 20.0
    for names in (FILLS, FILLS, ("set_prices_but_the_last",), ("save_with_pypsa", "add_scenarios")):
        story.edit(*names)
    story.check(doubts)
