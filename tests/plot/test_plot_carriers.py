from small_plants import line, town

import pypsa_chp as chp
from pypsa_chp.plot import style
from pypsa_chp.plot.colors import PALETTE


def test_units_take_the_colour_that_the_user_gave_their_carrier():
    n = town([10])
    n.add("Carrier", "wood", color="green")
    for name in ("first", "second"):
        chp.add_unit(n, name, line(1, 9, 1), "gas", zones="Town", carrier="wood")
    colors = chp.plot.unit_colors(n)
    assert colors == {"boiler": PALETTE[0], "first": "#008000", "second": "#80c080"}


def test_long_names_stay_distinct():
    near = [f"IT0 0 urban central {fuel} boiler with flue gas condenser" for fuel in ("gas", "oil")]
    far = [f"{'a' * 90}{digit}{'b' * 90}" for digit in "12"]
    labels = style.distinct([*near, *far, "short"])
    assert len(set(labels.values())) == 5
    assert "oil" in labels[near[1]]
    assert labels["short"] == "short"
    assert max(map(len, labels.values())) < 60
