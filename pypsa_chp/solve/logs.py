"""Keep the libraries' running commentary out of a solve."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import pypsa

from pypsa_chp.network.read.reserves import reserve_names


@contextmanager
def quiet_logs(n: pypsa.Network, verbose: bool) -> Iterator[None]:
    """Keep PyPSA's warnings, but not its running commentary or linopy's."""

    def matters(record: logging.LogRecord) -> bool:
        if "no attached components" in str(record.msg) and isinstance(record.args, tuple):
            return record.args != ({*reserve_names(n)},)
        # A DC power flow needs no resistance.
        return "have zero r," not in record.getMessage()

    floors = {} if verbose else {"pypsa": logging.WARNING, "linopy": logging.ERROR}
    levels = {name: logging.getLogger(name).level for name in floors}
    for name, floor in floors.items():
        logging.getLogger(name).setLevel(max(floor, logging.getLogger(name).getEffectiveLevel()))
    logging.getLogger("pypsa.consistency").addFilter(matters)
    try:
        yield
    finally:
        logging.getLogger("pypsa.consistency").removeFilter(matters)
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)
