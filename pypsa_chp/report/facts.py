"""What the report says in words and numbers about each case."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.network import recorded_result, solved_snapshots
from pypsa_chp.plot.timeline import snapshot_labels
from pypsa_chp.results import costs, summary, verify

MAX_VIOLATIONS = 50
UNKNOWN = "–"
_STATUS = {
    "optimal": "gap reached",
    "time_limit": "time limit",
    "feasible": "feasible",
    "incomplete": "incomplete",
}
_QUANTITIES = {
    "co2_t": "CO₂ (t)",
    "fuel_mwh": "Fuel (MWh)",
    "boiler_heat_mwh": "Heat-only output (MWh)",
    "dissipation_mwh": "Dissipation (MWh)",
    "starts": "Starts",
}
_SHARES = {
    "chp_power_share": "CHP share of power",
    "chp_heat_share": "CHP share of heat",
    "max_line_loading": "Highest line loading",
}


@dataclass(frozen=True)
class Facts:
    """One case. `figures` holds the key figures as text, by their row's heading."""

    name: str
    period: str
    figures: dict[str, str]
    violation_count: int
    violations: list[dict[str, str]]
    """The first `MAX_VIOLATIONS` of them."""
    has_scenarios: bool
    costs: pd.Series
    summary: pd.Series


def gather(networks: dict[str, pypsa.Network]) -> list[Facts]:
    cases, base = [], None
    for name, n in networks.items():
        kinds, totals, broken = costs(n), summary(n), verify(n)
        figures = {"Cost": _number(totals["cost"])}
        if len(networks) > 1:
            change = (totals["cost"] - base) / abs(base) if base else math.nan
            figures["Change against the first case"] = _percent(change, "+.2f")
            base = totals["cost"] if base is None else base
        figures |= {f"Cost: {kind}": _number(value) for kind, value in kinds.items()}
        figures |= {heading: _number(totals[key]) for key, heading in _QUANTITIES.items()}
        figures |= {heading: _percent(totals[key]) for key, heading in _SHARES.items()}
        figures |= _solver_figures(recorded_result(n))
        rows = [
            {str(column): _cell(value) for column, value in row.items()}
            for row in broken.head(MAX_VIOLATIONS).to_dict("records")
        ]
        cases.append(
            Facts(name, _period(n), figures, len(broken), rows, n.has_scenarios, kinds, totals)
        )
    return cases


def _solver_figures(result: dict[str, Any]) -> dict[str, str]:
    status, gap = result.get("status"), result.get("gap", math.nan)
    mode = str(result.get("mode", UNKNOWN)).replace("_", "-")
    return {
        "Mode": mode + (", N-1 secure" if result.get("n_minus_1") else ""),
        "Solver status": _STATUS.get(str(status), str(status or "not recorded")),
        "Lower bound": _number(result.get("bound", math.nan)),
        "Proven gap": _percent(gap, ".3f") if math.isfinite(gap) else "none proven",
        "Solve time (s)": _number(result.get("seconds", math.nan)),
    }


def _period(n: pypsa.Network) -> str:
    solved = solved_snapshots(n)
    first, last = snapshot_labels(n, solved[[0, -1]])
    count = f"{len(solved):,}"
    if len(solved) < len(n.snapshots):
        count += f" of {len(n.snapshots):,}"
    return f"One snapshot, {first}" if count == "1" else f"{count} snapshots, {first} to {last}"


def _number(value: float) -> str:
    if not math.isfinite(value):
        return UNKNOWN
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{round(value, 1 if abs(value) >= 10 else 2) + 0.0:g}"


def _percent(share: float, form: str = ".1f") -> str:
    return f"{100 * share:{form}} %" if math.isfinite(share) else UNKNOWN


def _cell(value: Any) -> str:
    if pd.isna(value) is True:
        return UNKNOWN
    return f"{value:,.6g}" if isinstance(value, float) else str(value)
