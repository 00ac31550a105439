"""Solved networks that the tests of plots and of the report share. Each is solved once."""

from functools import cache

import plot_networks
import pytest


@pytest.fixture(scope="session")
@cache
def village():
    return plot_networks.solve(plot_networks.village())


@pytest.fixture(scope="session")
@cache
def town():
    return plot_networks.solve(plot_networks.market_town())


@pytest.fixture(scope="session")
@cache
def star():
    loads = {"A": 24, "B": 26, "C": 74, "D": 100, "E": 130}
    return plot_networks.solve(plot_networks.star(loads))


@pytest.fixture(scope="session")
@cache
def two_futures():
    """The village, and a variant whose homes take 40 MW throughout."""
    n = plot_networks.village()
    n.set_scenarios({"usual": 0.75, "busy": 0.25})
    n.loads_t.p_set["busy", "Homes"] = 40.0
    return plot_networks.solve(n)


@pytest.fixture(scope="session")
@cache
def odd_names():
    """The village with names that mean something to matplotlib, HTML and spreadsheets."""
    n = plot_networks.village(
        chp_name="_$\\bad{$ & co", boiler_name="=1+1", zone="</script><b>$x^$"
    )
    n.name = "<i>Town</i> & $co^$"
    return plot_networks.solve(n)
