"""Edits after describing keep the meaning, or are refused with the cause."""

import random

import numpy as np
import pandas as pd
import pypsa
import pytest
from advice import follow
from small_plants import line, output, site, town

import pypsa_chp as chp
from pypsa_chp.network import read_units
from pypsa_chp.network.checking import check_before_solving

BOILER = line(20, 100, 0.5)


def move(n, periods, freq="h", start="2025-01-01"):
    n.set_snapshots(pd.date_range(start, periods=periods, freq=freq))
    hours = pd.Timedelta(n.snapshots.freq) / pd.Timedelta(hours=1)
    n.snapshot_weightings = pd.Series(hours, n.snapshots)
    return n


def checked(n):
    units = read_units(n)
    check_before_solving(n, units, n.snapshots)
    return units


def refusal(n):
    with pytest.raises(chp.InputError) as error:
        checked(n)
    return str(error.value)


def steady(hours, fuel_price=10, **boiler):
    """40 MW of heat in each snapshot, from a boiler with an efficiency of 0.5."""
    n = site(hours, fuel_price)
    chp.add_heat_zone(n, "Town", 40)
    chp.add_unit(n, "boiler", BOILER, "gas", zones="Town", **boiler)
    return n


@pytest.mark.slow
def test_numbers_and_periods_carry_on_into_new_snapshots():
    later = [("2025-01-01 02:00", "2025-01-01 02:30")]
    n = steady(2, output_factor=0.8, capacity_factor=0.5, outages=later)
    poor = line(10, 100, 0.25)
    chp.add_unit(n, "spare", poor, "gas", zones="Town", outages=[1, 0], must_run=later)
    chp.optimize(move(n, 6, "30min"))
    # The boiler gives 40 MW from 100 MW of fuel, and the spare from 160 MW.
    assert output(n, "boiler", "fuel") == pytest.approx([100, 100, 100, 100, 0, 100])
    assert output(n, "spare", "fuel") == pytest.approx([0, 0, 0, 0, 160, 0])
    assert read_units(n)[1].outages.tolist() == [True, True, False, False, False, False]
    assert chp.verify(n).empty


@pytest.mark.parametrize(
    ("describe", "cause"),
    [
        (lambda: steady(2, fuel_price=[10, 20]), "Generator 'gas'.*marginal_cost.*filled in 0"),
        (lambda: town([10, 20]), "Load 'Town demand'.*p_set.*02:00:00"),
        (lambda: steady(2, output_factor=[1, 0.9]), "Link 'boiler'.*efficiency.*output_factor"),
        (lambda: steady(2, capacity_factor=[1, 0.9]), "Link 'boiler'.*p_max_pu.*capacity_factor"),
        (lambda: steady(2, p_max_pu=0.8, outages=[0, 1]), "Link 'boiler'.*p_max_pu"),
        (lambda: steady(2, ramp_limit_up=[0.5, 0.1]), "Link 'boiler'.*ramp_limit_up"),
    ],
    ids=["price", "demand", "output", "capacity", "derated outage", "ramp"],
)
def test_a_series_that_is_left_behind_is_refused(describe, cause):
    n = move(describe(), 3)
    chp.add_fuel(n, "oil", [0, 0, 0])
    with pytest.raises(chp.InputError, match=cause):
        checked(n)
    check_before_solving(n, read_units(n), n.snapshots[:2])


@pytest.mark.slow
def test_each_way_out_of_the_refusal():
    n = move(steady(2, fuel_price=[10, 20], output_factor=[1, 0.5]), 3)
    with pytest.raises(chp.InputError, match="efficiency has no value.*Pass output_factor too"):
        chp.set_performance(n, "boiler", BOILER, ramp_up=5)
    chp.set_performance(n, "boiler", BOILER, output_factor=[1, 1, 2])
    free = n.copy()
    follow(refusal(free), free)
    checked(free)
    n.c.generators.dynamic["marginal_cost"]["gas"] = [10, 20, 30]
    assert chp.optimize(n).cost == pytest.approx(80 * 10 + 80 * 20 + 40 * 30)
    assert "03:00:00" in refusal(move(n, 4))


def test_ordinary_series_are_guarded_and_can_still_be_aggregated():
    n = site(2)
    n.add("Bus", ["far", "end"], x=[1, 2])
    n.add("Line", ["a", "b"], bus0="grid", bus1=["far", "end"], x=1, length=1)
    for bus, wind in (("grid", [0.2, 0.4]), ("far", [0.4, 0.6])):
        n.add("Generator", bus, bus=bus, p_nom=9, p_max_pu=pd.Series(wind, n.snapshots))
    chp.add_fuel(n, "oil", [1, 2])
    buses = n.c.buses.names.to_series().replace("far", "grid")
    one = n.cluster.spatial.cluster_by_busmap(buses, aggregate_generators_weighted=True)
    assert one.c.generators.dynamic["p_max_pu"].to_numpy().ravel() == pytest.approx([0.3, 0.5])
    n.remove("Generator", "oil")
    assert "Generator 'grid', 'far': the series p_max_pu" in refusal(move(n, 3))


def test_a_series_that_a_file_omits_is_still_missed(tmp_path):
    n = move(steady(2, fuel_price=[10, 20]), 2, start="2025-02-01")
    n.export_to_netcdf(tmp_path / "n.nc")
    n = chp.read_network(tmp_path / "n.nc")
    assert "Generator 'gas': the series marginal_cost" in refusal(n)
    n.c.generators.static.loc["gas", "marginal_cost"] = 15
    checked(n)


def test_a_mean_of_a_number_and_the_default_is_refused():
    settings = {"output_factor": 0.8, "outages": [0, 1]}
    n = move(steady(2, **settings), 8, "15min").cluster.temporal.resample("1h")
    meant = n.copy()
    for attribute in ("p_max_pu", "efficiency"):
        assert f"{attribute} at 2025-01-01" in refusal(meant)
        follow(refusal(meant), meant)
    assert checked(meant)[0].p_max_pu.tolist() == [1, 0.75]
    chp.set_performance(n, "boiler", BOILER, **settings)
    (unit,) = checked(n)
    assert (unit.p_max_pu.tolist(), unit.output_factor[:, 2].tolist()) == ([1, 0], [0.8, 0.8])


@pytest.mark.slow
def test_verify_finds_a_schedule_that_rests_on_a_default():
    n = move(steady(1, fuel_price=[10], output_factor=0.8), 2)
    n.optimize(log_to_console=False)
    broken = chp.verify(n)
    assert set(zip(broken["rule"], broken["component"], strict=True)) >= {
        ("series", "gas: marginal_cost"),
        ("performance", "boiler"),
    }


@pytest.mark.slow
def test_an_edited_efficiency_scales_the_curve_and_needs_format_2(tmp_path):
    n = steady(1)
    chp.optimize(n)
    n.c.links.static.loc["boiler", "efficiency"] = 0.25
    assert chp.verify(n)["rule"].tolist() == ["performance"]
    assert chp.optimize(n).cost == pytest.approx(1600)
    chp.write_network(n, tmp_path / "n.nc")
    assert pypsa.Network(tmp_path / "n.nc").meta["pypsa_chp"]["format"] == 2


@pytest.mark.parametrize(
    ("settings", "column", "written"),
    [
        ({"output_factor": 0.8}, "efficiency", 0.4),
        ({"output_factor": [1, 0.8]}, "efficiency", 0.5),
        ({"outages": [0, 1]}, "p_max_pu", 1),
        ({"capacity_factor": [1, 0.8]}, "p_min_pu", 0),
    ],
)
def test_an_edit_that_a_series_would_hide_is_refused(settings, column, written):
    n = steady(2, **settings)
    n.c.links.static.loc["boiler", column] = 0.3
    assert f"{column} was edited to 0.3" in refusal(n)
    assert f"back to {written}," in refusal(n)
    n.c.links.static.loc["boiler", column] = written
    n.c.links.dynamic[column]["boiler"] = 0.3
    (unit,) = checked(n)
    read = unit.output_factor[:, 2] * 0.5 if column == "efficiency" else getattr(unit, column)
    assert read.tolist() == pytest.approx([0.3, 0.3])


def test_a_lowered_capacity_factor_takes_the_minimum_load_along():
    n = steady(1, capacity_factor=0.9)
    n.c.links.static.loc["boiler", "p_max_pu"] = 0.5
    assert "Pass the new capacity_factor" in refusal(n)
    chp.set_performance(n, "boiler", BOILER, capacity_factor=0.5)
    assert checked(n)[0].p_min_pu == pytest.approx(0.1)


def test_a_setting_that_is_given_again_replaces_the_old_one():
    n = steady(3, p_min_pu=0.15, capacity_factor=[0, 1, 1], outages=[0, 1, 0])
    chp.set_performance(n, "boiler", BOILER, capacity_factor=[0.5, 0.5, 1])
    assert checked(n)[0].p_max_pu.tolist() == [0.5, 0, 1]
    with pytest.raises(chp.InputError, match="p_max_pu at 2025-01-01 01:00:00 is not known"):
        chp.set_performance(n, "boiler", BOILER, outages=None)
    chp.set_performance(n, "boiler", BOILER, outages=[0, 0, 1], capacity_factor=0.5)
    (unit,) = checked(n)
    assert (unit.p_max_pu.tolist(), unit.p_min_pu.tolist()) == ([0.5, 0.5, 0], [0.15] * 3)


def test_a_ramp_series_on_the_fuel_is_refused_beside_start_fuel():
    with pytest.raises(chp.InputError, match="ramp_limit_up would count start_fuel"):
        steady(2, start_fuel=5, ramp_limit_up=[0.5, 0.5])


def test_periods_on_snapshots_that_are_not_times():
    for labels, more in (([0, 1, 2], 3), (["t8", "t9", "t10"], None)):
        n = pypsa.Network(snapshots=labels)
        chp.add_fuel(n, "gas", 10)
        chp.add_heat_zone(n, "Town", 0)
        chp.add_unit(n, "b", BOILER, "gas", zones="Town", outages=[0, 1, 0], must_run=[0, 0, 1])
        n.set_snapshots(labels + [more] * bool(more))
        (unit,) = checked(n)
        assert [np.flatnonzero(f).tolist() for f in (unit.outages, unit.must_run)] == [[1], [2]]


class Story:
    """A network under a sequence of edits, beside what it should mean: tables by the hour."""

    def __init__(self, rng, folder):
        self.rng, self.folder = rng, folder
        self.has_filled_in = self.may_be_blended = False
        hours = pd.date_range("2025-01-01", periods=8, freq="h")

        def number_or_series(*values):
            return rng.choice([values[0], pd.Series(rng.choices(values, k=8), hours)])

        self.meant = {
            "price": number_or_series(10.0, 20.0),
            "output_factor": number_or_series(0.8, 2.0),
            "capacity_factor": number_or_series(0.5, 1.0),
        }
        self.outage = (hours[2], hours[4]) if rng.random() < 0.5 else (hours[6], None)
        factors = {key: value for key, value in self.meant.items() if key != "price"}
        self.n = steady(8, self.meant["price"], outages=[self.outage], **factors)

    def edits(self):
        always = [self.save, self.save_with_pypsa, self.describe_again, self.grow, self.refine]
        single = [self.cut, self.resample, self.add_scenarios, self.merge]
        return always + ([] if self.n.has_scenarios else single)

    def _move_to(self, snapshots, hours):
        self.n.set_snapshots(snapshots)
        self.n.snapshot_weightings = pd.Series(hours, self.n.snapshots)
        for key, value in self.meant.items():
            if isinstance(value, pd.Series):
                self.meant[key] = value.reindex(snapshots)

    @property
    def hours(self):
        return self.n.snapshot_weightings["stores"].iloc[0]

    def grow(self):
        self.has_filled_in = True
        last = self.n.snapshots[-1] + pd.Timedelta(hours=self.hours)
        self._move_to(self.n.snapshots.append(pd.DatetimeIndex([last])), self.hours)

    def refine(self):
        self.has_filled_in = True
        halves = self.n.snapshots + pd.Timedelta(hours=self.hours / 2)
        self._move_to(self.n.snapshots.union(halves), self.hours / 2)

    def cut(self):
        self.n = self.n.slice_network(snapshots=slice(0, max(len(self.n.snapshots) // 2, 2)))
        self._move_to(self.n.snapshots, self.hours)

    def resample(self):
        step = pd.Timedelta(hours=2 * self.hours)
        whole = len(self.n.snapshots) % 2 == 0 and len(self.n.snapshots) > 2
        if whole and not self.has_gaps():
            self.may_be_blended = self.has_filled_in
            self.n = self.n.cluster.temporal.resample(f"{step.total_seconds():.0f}s")
            for key, value in self.meant.items():
                if isinstance(value, pd.Series):
                    self.meant[key] = value.resample(step).mean()

    def save(self):
        chp.write_network(self.n, self.folder / "n.nc")
        self.n = pypsa.Network(self.folder / "n.nc")

    def save_with_pypsa(self):
        self.n.export_to_netcdf(self.folder / "n.nc")
        self.n = pypsa.Network(self.folder / "n.nc")

    def add_scenarios(self):
        self.n.set_scenarios({"a": 0.5, "b": 0.5})

    def merge(self):
        host = pypsa.Network(snapshots=self.n.snapshots)
        host.snapshot_weightings = self.n.snapshot_weightings.copy()
        if not self.has_gaps():
            name = f"oil {self.rng.random()}"
            chp.add_fuel(host, name, [5.0] * len(host.snapshots))
            self.n = host.merge(self.n)
            self.meant[name] = pd.Series(5.0, host.snapshots)

    def describe_again(self):
        factors = {"output_factor": self.rng.choice([0.8, 2.0]), "capacity_factor": 0.5}
        chp.set_performance(self.n, "boiler", BOILER, **factors)
        self.meant |= factors

    def has_gaps(self):
        return any(np.isnan(value).any() for value in self.meant.values())

    def check(self):
        if self.has_gaps():
            assert "was given for other snapshots" in refusal(self.n)
            return
        try:
            units = [u for one in chp.network.scenarios(self.n).values() for u in checked(one)]
        except chp.InputError as error:
            if self.may_be_blended and "looks like a mean" in str(error):
                return
            raise
        start, end = self.outage
        times = self.n.snapshots
        out = (times + pd.Timedelta(hours=self.hours) > start) & (end is None or times < end)
        price = self.n.get_switchable_as_dense("Generator", "marginal_cost")
        assert np.allclose(price.filter(like="gas").T, self.meant["price"])
        for unit in units:
            assert unit.outages.tolist() == out.tolist()
            assert np.allclose(unit.output_factor[:, 2], self.meant["output_factor"])
            assert np.allclose(unit.capacity_factor, self.meant["capacity_factor"] * ~out)


@pytest.mark.filterwarnings("ignore:Applying temporal clustering")
@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 60))]
)
def test_any_sequence_of_edits_keeps_the_meaning_or_is_refused(seed, tmp_path):
    """It is refused only if a series lacks a value, or was averaged with a default."""
    story = Story(random.Random(seed), tmp_path)
    for _ in range(5):
        edit = story.rng.choice(story.edits())
        print(edit.__name__)
        edit()
        story.check()
        if story.may_be_blended:
            break
