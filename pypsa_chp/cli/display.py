"""Show how far a solve has come: a bar in a terminal, and plain lines anywhere else."""

from __future__ import annotations

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from pypsa_chp.cli.console import say
from pypsa_chp.milp.gap import relative_gap
from pypsa_chp.solve.progress import Progress, State

# Seconds between two looks at the solve, and the longest silence where there is no terminal.
_TICK, _SILENCE = 0.2, 10.0


def figures(state: State) -> str:
    known = {"cost": state.cost, "bound": state.bound}
    parts = [f"{name} {value:,.0f}" for name, value in known.items() if math.isfinite(value)]
    if len(parts) == len(known):
        parts.append(f"gap {relative_gap(state.cost, state.bound):.2%}")
    return ", ".join(parts)


class Lines(Progress):
    def __init__(self, silence: float = _SILENCE) -> None:
        super().__init__(say)
        self._silence = silence
        self._began = self._said = time.monotonic()

    def __call__(self, line: str) -> None:
        self._said = time.monotonic()
        super().__call__(line)

    def refresh(self) -> None:
        if (now := time.monotonic()) - self._said >= self._silence:
            state = self.state
            steps = f"{state.done:g} of {state.total:g} done" if state.total else ""
            parts = state.stage, steps, figures(state), f"after {now - self._began:.0f} s"
            self(f"{', '.join(filter(None, parts))}.")


class Bar(Progress):
    """A stage without known steps counts the seconds of the time limit, if there is one."""

    def __init__(self, bar: bars.Progress, time_limit: float | None) -> None:
        super().__init__(lambda line: bar.console.print(line, markup=False, emoji=False))
        self._bar, self._time_limit = bar, time_limit
        self._stage, self._task = self.state.stage, bar.add_task("", total=None, figures="")
        self._searching_since: float | None = None

    def step(self, line: str) -> None:
        """The bar says the same."""

    def refresh(self) -> None:
        state, now = self.state, time.monotonic()
        done, total = state.done, state.total
        if state.stage != self._stage:
            self._searching_since = self._searching_since or now
            self._bar.remove_task(self._task)
            self._stage, self._task = state.stage, self._bar.add_task("", total=None, figures="")
        if total is None and self._time_limit and self._searching_since:
            done, total = now - self._searching_since, self._time_limit
        shown = {"description": state.stage, "figures": figures(state)}
        self._bar.update(self._task, completed=done, total=total, **shown)  # type: ignore[arg-type]


@contextmanager
def showing_progress(time_limit: float | None, verbose: bool) -> Iterator[Progress]:
    if verbose or not sys.stdout.isatty():
        lines = Lines()
        with _ticking(lines.refresh):
            yield lines
        return
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(bar_width=16),
        bars.TimeRemainingColumn(compact=True),
        bars.TextColumn("{task.fields[figures]}", markup=False),
    )
    with bars.Progress(*columns, console=Console(highlight=False), transient=True) as live:
        bar = Bar(live, time_limit)
        with _ticking(bar.refresh):
            yield bar


@contextmanager
def _ticking(refresh: Callable[[], None]) -> Iterator[None]:
    stop = threading.Event()

    def tick() -> None:
        while not stop.wait(_TICK):
            refresh()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
