"""Solve many networks side by side."""

from __future__ import annotations

import inspect
import logging
import os
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import pypsa

from pypsa_chp import notebook
from pypsa_chp.errors import InputError, SolveError, did_you_mean
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import recorded_result
from pypsa_chp.network.frames.capacities import keep_statistics_finite
from pypsa_chp.network.frames.internals import without_model
from pypsa_chp.processes import LocalPool
from pypsa_chp.solve.keywords import Keywords
from pypsa_chp.solve.optimize import Result, optimize
from pypsa_chp.threads import PATIENCE

Job = tuple[Any, pypsa.Network, dict[str, Any]]
"""A case's name, its network and its keywords for `optimize`."""

# With the process's number, this tells it from one that has that number on another machine.
_IMPORT = uuid.uuid4()
# Those of PyPSA's options that a hook or a solve would notice.
_OPTIONS = (
    "api.new_components_api",
    "api.legacy_string_dtype",
    *(f"params.optimize.{name}" for name in ("solver_name", "solver_options", "model_kwargs")),
)


@dataclass(frozen=True)
class Outcome:
    """One case of a batch: a solved copy with its result, or the error that stopped it."""

    network: pypsa.Network | None = None
    """After an error, None unless a rolling run solved some of its windows."""
    result: Result | None = None
    error: BaseException | None = None

    def _repr_html_(self) -> str:
        if self.result is not None:
            return self.result._repr_html_()
        return notebook.table("No schedule", [(type(self.error).__name__, self.error)])


def optimize_many(
    networks: Mapping[Any, pypsa.Network] | Iterable[pypsa.Network],
    executor: Executor | None = None,
    options: Mapping[Any, dict[str, Any]] | None = None,
    progress: Callable[[str], None] | None = None,
    **shared_options: Any,
) -> dict[Any, Outcome]:
    """Run `optimize` on a copy of each network. One failure loses no other result.

    Parameters
    ----------
    networks
        By name, or a list, whose names are then 0, 1, 2 and so on.
    executor
        Any `concurrent.futures` executor, such as Dask's `Client.get_executor()`. The default
        is a local process per core.
    options, **shared_options
        Keywords of `optimize`: for single cases by name, and for all. On the default executor,
        `threads` for all limits the batch as a whole.
    progress
        A function that takes a line of text as each case ends.
    """
    cases: dict[Any, pypsa.Network] = (
        dict(networks) if isinstance(networks, Mapping) else dict(enumerate(networks))
    )
    keywords = _keywords(cases, options or {}, shared_options)
    jobs = ((name, n, keywords[name]) for name, n in cases.items())
    threads = Solver(options=_sorted(shared_options).solver_options).threads
    with LocalPool(len(cases), threads) if executor is None else nullcontext(executor) as pool:
        outcomes = dict(solve_each(jobs, pool, progress))
    return {name: outcomes[name] for name in cases}


def solve_each(
    jobs: Iterable[Job], pool: Executor, progress: Callable[[str], None] | None
) -> Iterator[tuple[Any, Outcome]]:
    """Each outcome as it comes. A job starts while `jobs` is still making the later ones."""
    futures = {_submit(pool, *job[1:]): job for job in jobs}
    try:
        for done, future in enumerate(_as_completed(futures), 1):
            (name, n, keywords), outcome = futures[future], _outcome(future)
            if isinstance(pool, LocalPool) and isinstance(outcome.error, BrokenExecutor):
                # A process that dies takes its whole pool along. Each lost case gets its own.
                with LocalPool(1, pool.threads_each) as own:
                    outcome = _outcome(_submit(own, n, keywords))
            if outcome.network is not None:
                keep_statistics_finite(outcome.network)
            if progress is not None:
                progress(f"[{done}/{len(futures)}] {name}: {_verdict(outcome)}")
            yield name, outcome
    finally:
        for future in futures:
            future.cancel()


def _as_completed(futures: Iterable[Future[Outcome]]) -> Iterator[Future[Outcome]]:
    """As the standard library's, but Ctrl-C ends its wait on Windows too."""
    waiting = set(futures)
    while waiting:
        done, waiting = wait(waiting, PATIENCE, FIRST_COMPLETED)
        yield from done


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        return Outcome(error=error)


def _keywords(
    cases: dict[Any, pypsa.Network], options: Mapping[Any, dict[str, Any]], shared: dict[str, Any]
) -> dict[Any, dict[str, Any]]:
    for name in options.keys() - cases.keys():
        raise InputError(f"options: there is no case {name!r}.{did_you_mean(name, cases)}")
    keywords = {name: shared | options.get(name, {}) for name in cases}
    for name, given in keywords.items():
        try:
            _sorted(given)
        except InputError as error:
            raise InputError(f"Case {name!r}: {error}") from None
    files = [str(k["checkpoint"]) for k in keywords.values() if k.get("checkpoint") is not None]
    if len(set(files)) < len(files):
        raise InputError("Each case needs a checkpoint file of its own. Name them in options.")
    return keywords


def _sorted(keywords: dict[str, Any]) -> Keywords:
    known = inspect.signature(optimize).parameters
    for_pypsa = {key: value for key, value in keywords.items() if key not in known}
    return Keywords.of(optimize, for_pypsa, keywords.get("solver_options"), {}, False)


def _submit(pool: Executor, n: pypsa.Network, keywords: dict[str, Any]) -> Future[Outcome]:
    try:
        if not isinstance(n, pypsa.Network):
            raise InputError(f"Expected a pypsa.Network, not {type(n).__name__}.")
        if isinstance(pool, LocalPool) and pool.threads_each:
            options = _sorted(keywords).solver_options
            options = {k: v for k, v in options.items() if str(k).lower() != "threads"}
            keywords = keywords | {"solver_options": options, "threads": pool.threads_each}
        with without_model(n):
            return pool.submit(_solve, n.copy(), keywords, _Caller.here())
    except Exception as error:
        failed: Future[Outcome] = Future()
        failed.set_exception(error)
        return failed


@dataclass(frozen=True)
class _Caller:
    """The settings of the process that gives out the jobs. Another one starts without them."""

    process: tuple[uuid.UUID, int]
    options: dict[str, Any]
    silenced: int

    @classmethod
    def here(cls) -> _Caller:
        options = {name: pypsa.get_option(name) for name in _OPTIONS}
        return cls((_IMPORT, os.getpid()), options, logging.root.manager.disable)

    def adopt(self) -> None:
        """Take them over, unless this is only another thread of that process."""
        if self.process == (_IMPORT, os.getpid()):
            return
        logging.disable(self.silenced)
        for name, value in self.options.items():
            pypsa.set_option(name, value)
        # The caller has seen this once already.
        warnings.filterwarnings("ignore", "pandas infers the `str` dtype", FutureWarning)


def _solve(n: pypsa.Network, keywords: dict[str, Any], caller: _Caller) -> Outcome:
    caller.adopt()
    earlier = recorded_result(n)
    try:
        result, error = optimize(n, **keywords), None
    except SolveError as failure:
        result, error = None, failure
    del n.model
    has_news = error is None or recorded_result(n).get("seconds") != earlier.get("seconds")
    return Outcome(n if has_news else None, result, error)


def _verdict(outcome: Outcome) -> str:
    if (result := outcome.result) is None:
        return f"failed: {outcome.error}"
    return f"{result.status}, cost {result.cost:,.0f}, gap {result.gap:.2%}, {result.seconds:.0f} s"
