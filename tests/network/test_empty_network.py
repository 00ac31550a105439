import pypsa

from pypsa_chp.network.frames.empty import empty_network


def test_each_empty_network_is_a_new_one():
    used = empty_network()
    used.add("Bus", ["a", "b", "c", "d"])
    used.add("Link", "three ports", bus0="a", bus1="b", bus2="c", bus3="d")
    used.meta["note"] = "used"
    fresh, theirs = empty_network(), pypsa.Network()
    assert fresh.equals(theirs)
    assert fresh.c.links.defaults.index.equals(theirs.c.links.defaults.index)
    assert fresh.c.links.n is fresh
