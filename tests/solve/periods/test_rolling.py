import math

import numpy as np
import pytest
from seeds import seeds
from small_plants import line, output, snapshot_of, town

import pypsa_chp as chp
from pypsa_chp.network import recorded_result, solved_snapshots

pytestmark = pytest.mark.slow


def with_spare(n):
    """Heat for 40 per MWh, where the boiler's costs 20."""
    chp.add_unit(n, "spare", line(0, 200, 0.25), "gas", zones="Town")
    return n


def roll(n, **options):
    result = chp.optimize(n, **{"gap": 0, "horizon": 1, "lookahead": 0, **options})
    assert chp.verify(n).empty
    return result


@pytest.mark.parametrize(
    ("demand", "settings", "heat"),
    [
        ([10, 80, 80], {"ramp_up": 20}, [10, 30, 50]),
        ([50, 0, 50, 50, 50], {"low": 50, "min_down_hours": 3}, [50, 0, 0, 0, 50]),
        ([0, 60, 0, 50], {"low": 50, "max_starts": 1}, [0, 60, 0, 0]),
        (
            [100, 10, 0, 0],
            {"low": 50, "min_up_hours": 3, "initially_on": False, "zone": {"dissipation": True}},
            [100, 50, 50, 0],
        ),
    ],
)
def test_the_units_state_crosses_every_seam(demand, settings, heat):
    n = with_spare(town(demand, **settings))
    roll(n)
    assert output(n, "boiler") == pytest.approx(heat)


def test_stored_heat_crosses_the_seams_with_its_loss_and_inputs_stay():
    n = town([10, 10, 40], zone={"storage": 100, "storage_initial": 90, "storage_loss": 0.5})
    roll(n)
    # 90 - 10, then 40 - 10, then 15 of the 40 needed.
    assert n.stores_t.e.iloc[:, 0].tolist() == pytest.approx([80, 30, 0])
    assert output(n, "boiler") == pytest.approx([0, 0, 25])
    assert n.stores.e_initial.tolist() == [90]
    assert n.buses_t.marginal_price["Town"].iloc[2] == pytest.approx(20)


def test_a_cyclic_store_ends_where_it_began():
    n = town([10] * 8, zone={"storage": 30}, fuel_price=[30, 10, 30, 10, 30, 10, 30, 10])
    result = roll(n, horizon=2, lookahead=2)
    assert sum(output(n, "boiler")) == pytest.approx(80)
    assert result.cost == pytest.approx(80 * 20)


@pytest.mark.parametrize("cyclic", [False, True])
def test_heat_in_transit_arrives_in_the_next_window(cyclic):
    n = town([0] * 8)
    demand = [4.5 * cyclic, 0, 9, 18, 27, 0, 9, 9]
    chp.add_heat_zone(n, "Far", demand, dissipation=False)
    chp.add_heat_pipe(n, "pipe", "Town", "Far", 50, loss=0.1, delay_hours=2, cyclic=cyclic)
    roll(n, lookahead=2)
    assert output(n, "boiler") == pytest.approx([10, 20, 30, 0, 10, 10, 5 * cyclic, 0])


def test_a_co2_limit_holds_for_the_whole_horizon():
    n = town([10] * 4, fuel_price=[10, 10, 8, 8])
    n.add("Generator", "solar", bus="Town", p_nom=10, marginal_cost=50)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=8)
    # 8 t allow 40 MWh of fuel, which make half of the heat. They are kept for the cheap hours.
    assert roll(n).cost == pytest.approx(20 * 16 + 20 * 50)
    assert output(n, "boiler") == pytest.approx([0, 0, 10, 10])


def test_a_dead_end_is_undone_with_the_window_before():
    n = town([50, 0, 50], low=50, min_down_hours=2, zone={"dissipation": True})
    assert roll(n).cost == pytest.approx(150 * 20)


def test_an_infeasible_window_stops_the_run_and_keeps_the_rest():
    n = town([10, 20, 30, 141, 10, 10])
    with pytest.raises(chp.InfeasibleError, match="window .*02:00.*Town is 41 MW short at 03:00"):
        chp.optimize(n, horizon=2, lookahead=0)
    assert solved_snapshots(n).equals(n.snapshots[:2])
    assert output(n, "boiler") == pytest.approx([10, 20])
    assert (recorded_result(n)["status"], n.objective) == ("incomplete", pytest.approx(600))
    assert chp.verify(n).empty


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_the_bound_lies_between_the_relaxation_and_the_exact_optimum(seed):
    rng = np.random.default_rng(seed)
    zone = {"storage": 60, "storage_loss": 0.05, "storage_initial": [None, 20][seed % 2]}
    limits = {"start_up_cost": 150, "min_up_hours": 3, "ramp_up": 15, "max_starts": 2}
    n = town(rng.uniform(0, 90, 12), low=40, zone=zone, fuel_price=rng.uniform(5, 15, 12), **limits)
    n = with_spare(n)
    n.optimize(extra_functionality=chp.extra_functionality, mip_rel_gap=0, log_to_console=False)
    optimum = n.objective
    n.model.variables.relax()
    n.model.solve(solver_name="highs", log_to_console=False)
    relaxed = n.model.objective.value
    result = roll(n, horizon=3, lookahead=1)
    assert relaxed - 1e-5 <= result.bound <= optimum + 1e-5 <= result.cost + 2e-5


def test_a_skipped_bound_is_nan():
    result = roll(town([10, 20]), bound=False)
    assert (math.isnan(result.bound), math.isnan(result.gap)) == (True, True)
    assert result.status == "feasible"


def test_a_killed_run_resumes_even_from_a_torn_record(tmp_path):
    n, file = with_spare(town([10, 80, 80, 80], ramp_up=20)), tmp_path / "checkpoint"
    before, lines = snapshot_of(n), []

    def kill(text):
        if text.startswith("Window 3"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        roll(n, checkpoint=file, progress=kill)
    assert snapshot_of(n) == before
    file.write_bytes(file.read_bytes()[:-5])
    torn = file.read_bytes()
    roll(n, checkpoint=file, progress=lines.append, bound=False)
    assert [text[:8] for text in lines] == ["Resuming", "Window 3", "Window 4"]
    assert output(n, "boiler") == pytest.approx([10, 30, 50, 70])
    assert not file.exists()

    file.write_bytes(torn)
    n.loads_t.p_set.iloc[0] = 20
    with pytest.warns(UserWarning, match="other inputs"):
        roll(n, checkpoint=file)
    assert output(n, "boiler") == pytest.approx([20, 40, 60, 80])


def test_another_file_is_never_taken_for_a_checkpoint(tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("mine")
    with pytest.raises(chp.InputError, match="not a checkpoint"):
        roll(town([10, 20]), checkpoint=file)
    assert file.read_text() == "mine"


def test_scenarios_and_heat_led_roll_too():
    n = with_spare(town([10, 80], ramp_up=20))
    n.set_scenarios({"a": 0.5, "b": 0.5})
    n.links.loc[("b", "boiler"), "chp_ramp_up"] = 70
    cost = roll(n, mode="heat_led").cost
    assert cost == pytest.approx(0.5 * (40 * 20 + 50 * 40) + 0.5 * 90 * 20)
