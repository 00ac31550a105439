"""Where the independent parts of a long period are solved."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import replace
from threading import Event
from typing import Any
from weakref import WeakSet

import loky

from pypsa_chp.milp.solver import Solver
from pypsa_chp.threads import helpers


class _Borrowed(Executor):
    """An executor that may have other work too, so that only our own jobs are called off."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self.jobs: WeakSet[Future] = WeakSet()

    def submit(self, function: Callable, /, *arguments: Any, **keywords: Any) -> Future:
        self.jobs.add(job := self._executor.submit(function, *arguments, **keywords))
        return job


@contextmanager
def workers(executor: Executor | None, solver: Solver) -> Iterator[tuple[Executor, Solver]]:
    """Yield an executor, and the solver for its jobs. Those are called off on the way out.

    Threads will do, since HiGHS runs beside Python. Under a limit, the caller's counts as one.
    """
    count = solver.threads - 1 if solver.threads else loky.cpu_count()
    solver = replace(solver if executor else solver.single_threaded, cancelled=Event())
    with helpers(count) as own:
        borrowed = _Borrowed(executor or own)
        try:
            yield borrowed, solver
        finally:
            solver.cancelled.set()
            for job in list(borrowed.jobs):
                job.cancel()
