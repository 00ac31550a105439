"""Unit commitment of combined heat and power plants, as an extension of PyPSA."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "Backtest",
    "Bids",
    "InfeasibleError",
    "InputError",
    "OperatingRegion",
    "Outcome",
    "PerformanceCurve",
    "PerformanceMap",
    "Result",
    "SolveError",
    "State",
    "accept_series",
    "accounts",
    "add_fuel",
    "add_heat_pipe",
    "add_heat_source",
    "add_heat_zone",
    "add_limit",
    "add_market",
    "add_payment",
    "add_reserve",
    "add_unit",
    "back_pressure",
    "backtest",
    "bid",
    "cases",
    "costs",
    "extra_functionality",
    "extraction_turbine",
    "fix_sizes",
    "from_pypsa",
    "imbalance",
    "optimize",
    "optimize_many",
    "plot",
    "power_flow_network",
    "price_scenarios",
    "read_matpower",
    "read_network",
    "read_series",
    "read_system",
    "remove_unit",
    "report",
    "reserves",
    "schedule",
    "set_fuel",
    "set_market",
    "set_payment",
    "set_performance",
    "set_state",
    "set_timezone",
    "set_unit",
    "set_zone",
    "sizes",
    "state",
    "summary",
    "to_pypsa",
    "units",
    "verify",
    "write_network",
]

# PyPSA takes seconds to import, and neither `--help` nor a solver's worker process needs it.
# So editors and type checkers read these imports, while a program loads each name on first use.
if TYPE_CHECKING:
    from pypsa_chp import cases, plot, report
    from pypsa_chp.constraints import extra_functionality
    from pypsa_chp.errors import InfeasibleError, InputError, SolveError
    from pypsa_chp.exchange import from_pypsa, power_flow_network, to_pypsa
    from pypsa_chp.io import read_matpower, read_network, read_series, read_system, write_network
    from pypsa_chp.network import (
        State,
        accept_series,
        add_fuel,
        add_heat_pipe,
        add_heat_source,
        add_heat_zone,
        add_limit,
        add_market,
        add_payment,
        add_reserve,
        add_unit,
        fix_sizes,
        remove_unit,
        set_fuel,
        set_market,
        set_payment,
        set_performance,
        set_state,
        set_timezone,
        set_unit,
        set_zone,
        sizes,
        state,
        units,
    )
    from pypsa_chp.performance import (
        OperatingRegion,
        PerformanceCurve,
        PerformanceMap,
        back_pressure,
        extraction_turbine,
    )
    from pypsa_chp.results import accounts, costs, imbalance, reserves, schedule, summary
    from pypsa_chp.results.verify import verify
    from pypsa_chp.solve import Outcome, optimize_many
    from pypsa_chp.solve.optimize import Result, optimize
    from pypsa_chp.trading import Backtest, Bids, backtest, bid, price_scenarios
else:
    _LAYERS = (
        *("errors", "performance", "network", "constraints", "results"),
        *("solve", "trading", "io", "exchange"),
    )

    def _submodules() -> set[str]:
        return {module.name for module in pkgutil.iter_modules(__path__)} - {"__main__"}

    def __getattr__(name: str) -> object:
        if name in _submodules():
            return importlib.import_module(f"{__name__}.{name}")
        if name in __all__:
            for layer in _LAYERS:
                offered = vars(importlib.import_module(f"{__name__}.{layer}"))
                if name in offered:
                    return globals().setdefault(name, offered[name])
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, *_submodules()})
