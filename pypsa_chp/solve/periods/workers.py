"""Where the independent parts of a long period are solved."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from threading import Event
from typing import Any
from weakref import WeakSet

import loky

from pypsa_chp.milp.solver import Solver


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
    """Threads will do, since HiGHS runs beside Python. Their work is called off on the way out."""
    solver = replace(solver, cancelled=Event())
    with ThreadPoolExecutor(loky.cpu_count()) as own:
        borrowed = _Borrowed(executor or own)
        try:
            yield borrowed, solver
        finally:
            solver.cancelled.set()
            for job in list(borrowed.jobs):
                job.cancel()
