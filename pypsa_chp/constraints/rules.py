"""Every family of rows in the model, each declared once.

From here follow which rows the export accepts, and which limits a diagnosis can blame.
"""

from __future__ import annotations

from dataclasses import dataclass

from pypsa_chp.constraints.reserve import REQUIREMENT
from pypsa_chp.network.schema.roles import Role


@dataclass(frozen=True)
class Rule:
    """The constraints whose names match `rows`, a regular expression."""

    rows: str
    blame: str = ""
    """The words before the owner's name, if lifting these rows can cure an infeasible case."""
    exported: bool = False
    """Whether `to_pypsa` states these rows of ours. If not, it refuses a network that has them."""
    role: Role | None = None
    """If given, only the rows of components in this role are blamed."""
    floor: bool = False
    """Whether it is lifted only as far as 0, below which a store would be a source."""


CIRCULATION = Rule(r"chp-((one-way|way-back)(-p_\w+)?|no-circle|round-trip)", exported=True)
_RAMPS, _UP, _DOWN = "the ramp limits of", "the minimum up time of", "the minimum down time of"

# A diagnosis tries the limits in this order, and lifts all rules with the same words together.
RULES = (
    Rule("chp-starts-per-day", "the limit on starts of", exported=True),
    Rule("chp-(ramp-(up|down|start|stop)|trajectory-(start|stop))", _RAMPS, exported=True),
    Rule(r"chp-(ramp-first-.*|trajectory-.*-point|reserve-speed-.*)|\w+-p-ramp_limit_.*", _RAMPS),
    Rule(REQUIREMENT, "the requirement of the reserve"),
    Rule("(Line|Transformer)-fix-s-.*", "the rating of"),
    Rule("chp-up-time", _UP, exported=True),
    Rule(r"(\w+-com|chp-size-link)-up-time|chp-trajectory-.*", _UP),
    Rule(r"(chp|chp-size-link|\w+-com)-down-time(-of-pairs)?", _DOWN, exported=True),
    Rule(r"chp-limit-\d+-at-(most|least)", "the operating limit", exported=True),
    Rule("chp-longest-run", "the longest run of", exported=True),
    Rule("chp-must-run(-built)?", "the must-run period of", exported=True),
    Rule("chp-shared-status", "the shared status of"),
    Rule("chp-storage-(dis)?charge(-hours)?", "the charge limit of", exported=True),
    Rule("chp-reserve-.*-storage-(power|hours)", "the charge limit of"),
    Rule("chp-storage-final", "the final level of", exported=True),
    Rule("chp-storage-stretch", "the level at the end of each stretch of"),
    Rule("Store-fix-e-lower", "the minimum level of", role=Role.STORAGE, floor=True),
    Rule("chp-storage-min", "the minimum level of"),
    Rule("Generator-fix-p-lower", "the duty to take the heat of", role=Role.SOURCE, floor=True),
    Rule("chp-dissipation-per-day", "the limit on", exported=True),
    Rule("chp-reserve-.*-dissipation-day", "the limit on"),
    Rule("Generator-fix-p-upper", "the limit on", role=Role.DISSIPATION),
    Rule("Link-fix-p-upper", "the capacity of", role=Role.PIPE),
    Rule("chp-position", "the position in", exported=True),
    Rule("GlobalConstraint-.*", "the global constraint"),
    # These two have a diagnosis of their own.
    Rule("chp-outage", exported=True),
    CIRCULATION,
    # These define quantities, and limit nothing that a user could lift.
    Rule("chp-(transition|start-only-if-(on|was-off))", exported=True),
    Rule("chp-(performance-(status|fuel|p1|p2)|choice-(on|off))", exported=True),
    Rule("chp-start-(type|type-number|after-stop)", exported=True),
    Rule("chp-((first-)?stop-used-once|off-before-start)", exported=True),
    Rule("chp-(meter(-buys|-sells)?|bonus-(power|hours))", exported=True),
    Rule("chp-storage-initial", exported=True),
    Rule(r"chp-(shortage|pipe-arrival|limit-\d+-sum)", exported=True),
)
