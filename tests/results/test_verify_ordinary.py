"""`verify` follows PyPSA's own features, with no false alarm."""

import pytest
from hand_cases import PLANT, Site, assert_close, assert_verified, network, reloaded, solve_plain

from pypsa_chp.results import verify


@pytest.mark.slow
def test_optimised_sizes_types_losses_and_direct_current():
    site = Site(network([2, 1, 1]))
    n = site.n
    site.unit(PLANT)
    n.add("Bus", ["north", "south"], v_nom=380)
    typed = {"type": "Al/St 240/40 4-bundle 380.0", "length": [100, 300], "s_nom": 200}
    n.add("Line", ["short", "long"], bus0="north", bus1="south", **typed)
    n.add("Bus", ["east", "west"], carrier="DC", v_nom=400)
    n.add("Line", ["thick", "thin"], bus0="east", bus1="west", r=[1, 4], x=[7, 1], s_nom=200)
    n.add("Load", ["south", "west"], bus=["south", "west"], p_set=100)
    built = {"p_nom_extendable": True, "capital_cost": 1, "marginal_cost": 1}
    n.add("Generator", "built", bus="north", **built)
    modules = {"committable": True, "p_nom_mod": 40, "p_min_pu": 0.7, "p_nom_max": 200}
    n.add("Generator", "modules", bus="east", **built, **modules)
    hydro = {"p_nom": 5, "inflow": 20, "max_hours": 1, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "hydro", bus="north", **hydro)
    n.add("Generator", "off", bus="north", p_nom=10, p_min_pu=1, active=False)

    solve_plain(n, transmission_losses={"mode": "tangents", "segments": 8})
    assert_close(n.generators_t.status["modules"], 3)
    assert (n.lines_t.loss["short"] > 1e-3).all()
    assert_verified(n)
    assert_verified(reloaded(n))

    n.generators.loc["built", "p_nom_opt"] -= 0.05
    n.storage_units_t.spill["hydro"] += 10
    broken = verify(n)
    assert set(zip(broken["rule"], broken["component"], strict=True)) == {
        ("p_max", "built"),
        ("storage_spill", "hydro"),
        ("storage_balance", "hydro"),
    }
