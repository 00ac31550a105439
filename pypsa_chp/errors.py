"""The errors that the package raises."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


class InputError(ValueError):
    """A parameter, file or network that cannot be used. The message names the cause."""


class SolveError(RuntimeError):
    """The solver gave no schedule, for example because time ran out."""


class InfeasibleError(SolveError):
    """No schedule meets all limits.

    Attributes
    ----------
    shortfalls
        Columns `bus`, `snapshot` and `mw` (positive: missing; negative: surplus).
    limits
        Limits that would each cure the case if they alone were lifted.
    """

    def __init__(
        self, message: str, shortfalls: pd.DataFrame | None = None, limits: Iterable[str] = ()
    ) -> None:
        import pandas as pd  # late, so that the solvers' worker processes start without it

        super().__init__(message)
        none = pd.DataFrame(columns=["bus", "snapshot", "mw"])
        self.shortfalls = none if shortfalls is None else shortfalls
        self.limits = list(limits)


def callers_level() -> int:
    """The `stacklevel` at which a warning points to the first line outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    return level


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """A hint to append to a message, or nothing if no known name is near."""
    folded = {str(other).casefold(): str(other) for other in known}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def listed(names: Iterable[str]) -> str:
    """Names for a message: the first few, and a count of the rest."""
    unique = list(dict.fromkeys(names))
    return ", ".join(map(repr, unique[:5])) + f" and {len(unique) - 5} more" * (len(unique) > 5)
