"""Keep the libraries' running commentary out of a solve."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pypsa

from pypsa_chp.network.read.reserves import reserve_names
from pypsa_chp.quiet import logging_from


@contextmanager
def quiet_logs(n: pypsa.Network, verbose: bool) -> Iterator[None]:
    """Keep PyPSA's warnings, but not its running commentary or linopy's."""

    def matters(record: logging.LogRecord) -> bool:
        if "no attached components" in str(record.msg) and isinstance(record.args, tuple):
            return record.args != ({*reserve_names(n)},)
        # A DC power flow needs no resistance.
        return "have zero r," not in record.getMessage()

    floors = {} if verbose else {"pypsa": logging.WARNING, "linopy": logging.ERROR}
    with ExitStack() as stack:
        for name, floor in floors.items():
            stack.enter_context(logging_from(name, floor))
        logging.getLogger("pypsa.consistency").addFilter(matters)
        stack.callback(logging.getLogger("pypsa.consistency").removeFilter, matters)
        yield
