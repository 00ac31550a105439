"""MATPOWER grids carry the DC flows that PYPOWER computes for them."""

import numpy as np
import pytest
from pypower.api import case30, case118, ppoption, rundcpf

from pypsa_chp.errors import InputError
from pypsa_chp.io import read_matpower

RATE, TAP, SHIFT, STATUS, FLOW = 5, 8, 9, 10, 13

SMALL = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
% mpc.bus = [ 9 9 9 ];
mpc.bus = [
    1 3 0  0 0 0 1 1 0 110 1 1.1 0.9;  % a comment with ]; in it
    2 1 60 0 0 0 1 1 0 110 1 1.1 0.9; 3 4 5 0 0 0 1 1 0 110 1 1.1 0.9
];
mpc.gen = [
    1, 0, 0, 0, 0, 1, 100, 1, 100, 20;
    2 0 0 0 0 1 100 0 100 0;
    2 0 0 0 0 1 100 1 ... continued
    50 0;
];
mpc.branch = [
    1 2 0 0.1 0 45 0 0 0 0 1;
    2 3 0 0.1 0 45 0 0 0 0 1;
];
mpc.gencost = [
    2 0 0 3 0.1 10 7 0;
    2 0 0 2 1 0 0 0;
    1 0 0 2 0 100 50 1600;
];
"""


def write_case(path, case):
    parts = ["function mpc = grid", "mpc.version = '2';", f"mpc.baseMVA = {case['baseMVA']};"]
    for name in ("bus", "gen", "branch", "gencost"):
        rows = ["\t".join(map(repr, row)) + ";" for row in case[name].tolist()]
        parts += [f"mpc.{name} = [", *rows, "];"]
    path.write_text("\n".join(parts))
    return path


def edited(case):
    """Out-of-service parts, ratings of 0, taps, phase shifts and a shunt load."""
    branch = case["branch"]
    branch[[2, 19], STATUS] = 0
    branch[[0, 10, 11], RATE] = 0
    branch[[10, 14], TAP] = 0.93, 1.06
    branch[[10, 4], SHIFT] = 4, -2.5
    case["gen"][4, 7] = 0
    case["bus"][6, 4] = 3
    return case


def assert_same_flows(n, solved):
    flows = {}
    for branches, series in ((n.lines, n.lines_t), (n.transformers, n.transformers_t)):
        flows |= {name: series.p0[name].iloc[0] for name in branches.index}
    expected = {}
    for row in solved["branch"]:
        name = f"{row[0]:.0f}-{row[1]:.0f}"
        expected[f"{name} #2" if name in expected else name] = row[FLOW] if row[STATUS] else None
    in_service = {name: flow for name, flow in expected.items() if flow is not None}
    assert flows == pytest.approx(in_service, abs=1e-5)


def dc_flow(case):
    solved, converged = rundcpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    return solved


@pytest.mark.parametrize("make", [case30, case118])
@pytest.mark.parametrize("change", [pytest.param(dict, marks=pytest.mark.slow), edited])
def test_dc_flows_agree_with_pypower(tmp_path, make, change):
    case = change(make())
    n = read_matpower(write_case(tmp_path / "grid.m", case), fixed_dispatch=True)
    n.lpf()
    assert_same_flows(n, dc_flow(case))


@pytest.mark.slow
def test_optimised_flows_agree_with_pypower_and_a_rating_of_zero_is_no_limit(tmp_path):
    case = edited(case30())
    case["branch"][:, RATE] = 0
    n = read_matpower(write_case(tmp_path / "grid.m", case))
    assert n.optimize(log_to_console=False, include_objective_constant=False)[1] == "optimal"
    for name, output in n.generators_t.p.iloc[0].items():
        case["gen"][int(name.split()[1]) - 1, 1] = output
    assert_same_flows(n, dc_flow(case))


def test_limits_and_costs_by_hand(tmp_path):
    (tmp_path / "small.m").write_text(SMALL)
    n = read_matpower(tmp_path / "small.m")
    assert n.buses.index.tolist() == ["1", "2"]
    assert n.lines.s_nom.to_dict() == {"1-2": 45}
    # From 20 to 100 MW, 0.1 P^2 + 10 P rises by 22 per MW; the other curve by 1500 / 50.
    assert n.generators.marginal_cost.to_dict() == pytest.approx(
        {"Generator 1": 22, "Generator 3": 30}
    )
    assert n.generators.p_min_pu.tolist() == [0.2, 0]
    assert np.isnan(n.generators.p_set).all()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "mpc.gencost",
            "mpc.branch(:, 4) = mpc.branch(:, 4) / 2;\nmpc.gencost",
            "line 19.*never run",
        ),
        ("1 2 0 0.1", "1 2 0 1/10", "mpc.branch, row 1, column 4: '1/10' is not a number"),
        ("2 3 0 0.1", "2 3 0.1", "mpc.branch, row 2 has 10 columns"),
        ("2 3 0 0.1", "2 8 0 0.1", "mpc.branch, row 2: bus 8 is not in mpc.bus"),
        ("; 3 4 5", "; 2 4 5", "bus 2 is listed twice"),
        ("= 100;", "= system('ls');", "baseMVA must be a positive number"),
        ("1600;\n];", "16", "cut short"),
        ("1600;\n];", "1600;\n] * 2;", "followed by MATLAB code"),
        ("1 0 0 2 0 100", "1 0 0 9 0 100", "gencost, row 3"),
        ("mpc.gencost", "mpc.dcline = [1 2 1 0];\nmpc.gencost", "DC lines"),
        (SMALL, "disp('hello')", "not a MATPOWER case"),
    ],
)
def test_a_bad_case_is_refused(tmp_path, old, new, cause):
    (tmp_path / "bad.m").write_text(SMALL.replace(old, new))
    with pytest.raises(InputError, match=f"bad.m.*{cause}"):
        read_matpower(tmp_path / "bad.m")
