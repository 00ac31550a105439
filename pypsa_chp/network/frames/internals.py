"""The only place that touches PyPSA's private state: the model, objective and statistics."""

from __future__ import annotations

import copy
import inspect
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import linopy
import pypsa
from pypsa.optimization import mga
from pypsa.statistics import StatisticsAccessor

_STATE = ("_model", "_objective", "_objective_constant", "_optimize_window", "_risk_preference")


def consolidate(n: pypsa.Network) -> None:
    """Store each static table's columns together, in the same DataFrame.

    Columns that were written one by one lie apart, which slows each of the hundreds of row
    selections that PyPSA makes for a model.
    """
    for c in n.components:
        getattr(c.static, "_consolidate_inplace", lambda: None)()


@contextmanager
def all_or_nothing(n: pypsa.Network) -> Iterator[None]:
    """Put `n` back as it was if the block fails. A failed `n.add` can leave half a component."""
    restore = _restorer(n)
    try:
        yield
    except BaseException:
        restore()
        raise


@contextmanager
def tentatively(n: pypsa.Network) -> Iterator[None]:
    """Put `n` back as it was after the block."""
    restore = _restorer(n)
    try:
        yield
    finally:
        restore()


def _restorer(n: pypsa.Network) -> Callable[[], None]:
    # pandas copies on write, so shallow copies are safe, and cheap. Most series tables are empty,
    # and need no copy at all.
    tables = [
        (
            c,
            c.ctype,
            c.static.copy(deep=False),
            {k: v.copy(deep=False) if len(v.columns) else v for k, v in c.dynamic.items()},
            [k for k, v in c.dynamic.items() if not len(v.columns)],
        )
        for c in n.components.values()
    ]
    meta = copy.deepcopy(n.meta)
    state = {name: vars(n).get(name) for name in _STATE}

    def restore() -> None:
        for c, ctype, static, dynamic, were_empty in tables:
            # The type lists the attributes, which grow with each new port.
            c.ctype, c.static = ctype, static
            c.dynamic.clear()
            c.dynamic.update(dynamic | {k: dynamic[k].iloc[:, :0] for k in were_empty})
        n.meta = meta
        vars(n).update(state)

    return restore


def forget_objective(n: pypsa.Network) -> None:
    """Make `n.is_solved` False."""
    n._objective = None


def drop_idle_risk_preference(n: pypsa.Network) -> None:
    """Unset the risk preference of a network without scenarios.

    `n.get_scenario` keeps it, though PyPSA can then neither build the model nor unset it.
    """
    if not n.has_scenarios:
        n._risk_preference = None


def set_objective(n: pypsa.Network, cost: float) -> None:
    """Make `n` solved at this cost, by no model of its own."""
    n._objective, n._objective_constant, n._model = float(cost), 0.0, None


def is_within_mga() -> bool:
    """Whether PyPSA's MGA is the caller. It swaps the objective, and leaves no sign of that."""
    frames = traceback.walk_stack(inspect.currentframe())
    return any(frame.f_globals.get("__name__") == mga.__name__ for frame, _ in frames)


def holds_mga_result(n: pypsa.Network) -> bool:
    """Whether PyPSA's MGA may have solved `n` last. Its note in `n.meta` outlasts later solves."""
    model = solved_model(n)
    return "slack" in n.meta and (model is None or "budget" in model.constraints)


def solved_model(n: pypsa.Network) -> linopy.Model | None:
    """The model behind the results, if it is still there. `n.model` would log its absence."""
    return n._model if n._model is not None and n._model.status == "ok" else None


@contextmanager
def without_model(n: pypsa.Network) -> Iterator[None]:
    """Hide the model, which is costly to copy and cannot be copied with a solver attached."""
    model, n._model = n._model, None
    try:
        yield
    finally:
        n._model = model


def copied(n: pypsa.Network) -> pypsa.Network:
    """As `n.copy()`, whether or not a solver is attached."""
    with without_model(n):
        return n.copy()


Frame = Callable[[pypsa.Network], AbstractContextManager[None]]


def frame_statistics(n: pypsa.Network, frame: Frame) -> None:
    """Have `n.statistics` work out each figure within `frame(n)`, unless a user has replaced it."""
    if type(n.statistics) is StatisticsAccessor:
        n.statistics = _FramedStatistics(n, frame)


class _FramedStatistics(StatisticsAccessor):
    _n: pypsa.Network

    def __init__(self, n: pypsa.Network, frame: Frame) -> None:
        super().__init__(n)
        self._frame = frame

    def _aggregate_components(self, *args: Any, **kwargs: Any) -> Any:
        with self._frame(self._n):
            return super()._aggregate_components(*args, **kwargs)

    def __deepcopy__(self, memo: dict[int, Any]) -> _FramedStatistics:
        return _FramedStatistics(copy.deepcopy(self._n, memo), self._frame)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled network must open without this package."""
        return StatisticsAccessor, (self._n,)
