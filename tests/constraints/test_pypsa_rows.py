"""What `constraints/pypsa_rows.py` takes for granted about the rows that PyPSA builds."""

import pandas as pd
import pypsa
import pytest
import xarray as xr

from pypsa_chp.constraints import pypsa_rows


@pytest.fixture(
    scope="module",
    params=["plain", pytest.param("frozen scenarios", marks=pytest.mark.slow)],
)
def built(request):
    """Two committable Links, in a model without our hook. Also a term, and the scenario."""
    n = pypsa.Network(snapshots=range(2))
    n.add("Bus", ["gas", "heat"])
    n.add("Generator", "supply", bus="gas", p_nom=100, marginal_cost=1)
    n.add("Load", "load", bus="heat", p_set=7)
    limits = {"p_nom": 20, "p_min_pu": 0.25, "min_up_time": 3, "min_down_time": 2}
    n.add("Link", ["b", "a"], bus0="gas", bus1="heat", efficiency=0.5, committable=True, **limits)
    where = {} if request.param == "plain" else {"scenario": "mild"}
    if where:
        n.set_scenarios({"mild": 0.5, "cold": 0.5})
    m = n.optimize.create_model(include_objective_constant=False)
    for name in list(m.constraints) if where else []:
        rows = m.constraints[name]
        m.remove_constraints(name)
        m.add_constraints(rows, name=name, mask=rows.mask, freeze=True)
    units = [n.snapshots, pd.Index(["ours"], name="unit")]
    return m, 3 * m.add_variables(coords=units, name="extra"), where


def key(name, where):
    return (*where.values(), name) if where else name


def row(m, constraint, name, where):
    """The second snapshot's row: coefficients by (variable, name, snapshot), sign and rhs."""
    one = m.constraints[constraint].mutable().sel(snapshot=1, name=name, **where)
    terms = {}
    for label, coefficient in zip(one.vars.data, one.coeffs.data, strict=True):
        if label != -1:
            variable, at = m.variables.get_label_position(label)
            terms[variable, at.get("name"), at["snapshot"]] = coefficient
    return terms, one.sign.item(), one.rhs.item()


def test_an_inflow_joins_the_efficiency_terms_of_its_bus_only(built):
    m, extra, where = built
    pypsa_rows.add_inflows(m, extra, [key("heat", where)])
    inflows = {("Link-p", "a", 1): 0.5, ("Link-p", "b", 1): 0.5, ("extra", None, 1): 3}
    assert row(m, "Bus-nodal_balance", "heat", where) == (inflows, "=", 7)
    assert ("extra", None, 1) not in row(m, "Bus-nodal_balance", "gas", where)[0]
    with pytest.raises(RuntimeError, match="no nodal balance for.*nowhere"):
        pypsa_rows.add_inflows(m, extra, [key("nowhere", where)])


def test_an_exempt_flow_is_taken_off_the_dispatch_in_both_load_limits(built):
    m, extra, where = built
    pypsa_rows.exempt_from_load_limits(m, extra, [key("a", where)])
    for side, sign, mw in (("lower", ">=", 5), ("upper", "<=", 20)):
        for name, added in (("a", {("extra", None, 1): -3}), ("b", {})):
            terms = {("Link-p", name, 1): 1, ("Link-status", name, 1): -mw, **added}
            assert row(m, f"Link-com-p-{side}", name, where) == (terms, sign, 0)


def test_a_run_from_before_the_model_stands_on_the_right_of_the_up_time(built):
    m, extra, where = built
    terms = {
        ("Link-start_up", "a", 0): 1,
        ("Link-start_up", "a", 1): 1,
        ("Link-status", "a", 1): -1,
    }
    assert row(m, "Link-com-up-time", "a", where) == (terms, "<=", -1)
    pypsa_rows.forget_earlier_run(m, xr.ones_like(extra.const, dtype=bool), [key("a", where)])
    assert row(m, "Link-com-up-time", "a", where) == (terms, "<=", 0)
    assert row(m, "Link-com-up-time", "b", where)[2] == -1


@pytest.mark.parametrize(
    "rule", ["up-time", "down-time", "transition-start-up", "transition-shut-down"]
)
def test_a_lifted_row_holds_whatever_the_binaries_are(built, rule):
    m, _, where = built
    other = row(m, f"Link-com-{rule}", "b", where)
    pypsa_rows.lift(m, f"Link-com-{rule}", [key("a", where)])
    terms, sign, rhs = row(m, f"Link-com-{rule}", "a", where)
    assert {variable for variable, _, _ in terms} <= set(m.binaries)
    assert sum(map(abs, terms.values())) < (rhs if sign == "<=" else -rhs)
    assert row(m, f"Link-com-{rule}", "b", where) == other
