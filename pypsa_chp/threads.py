"""Give work to threads, and wait for it in a way that Ctrl-C can end."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

PATIENCE = 0.1
"""The seconds of one wait. On Windows, Ctrl-C does not wake a wait that has no timeout."""

T = TypeVar("T")


def result_of(job: Future[T]) -> T:
    """Wait for a job and return its result."""
    while not job.done():
        with suppress(TimeoutError):
            job.exception(PATIENCE)
    return job.result()


def helpers(count: int) -> Executor:
    """So many threads. With none, the caller does each job as it submits it."""
    return ThreadPoolExecutor(count) if count > 0 else _AtOnce()


class _AtOnce(Executor):
    def submit(self, function: Callable, /, *arguments: Any, **keywords: Any) -> Future:
        job: Future = Future()
        try:
            job.set_result(function(*arguments, **keywords))
        except Exception as error:
            job.set_exception(error)
        return job
