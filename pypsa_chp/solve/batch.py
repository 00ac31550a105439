"""Solve many networks side by side."""

from __future__ import annotations

import inspect
import logging
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import loky
import pypsa

from pypsa_chp import notebook
from pypsa_chp.errors import InputError, SolveError, did_you_mean
from pypsa_chp.network import recorded_result
from pypsa_chp.network.capacities import keep_statistics_finite
from pypsa_chp.network.internals import without_model
from pypsa_chp.solve.keywords import Keywords
from pypsa_chp.solve.optimize import Result, optimize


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
        Keywords of `optimize`: for single cases by name, and for all.
    progress
        A function that takes a line of text as each case ends.
    """
    cases: dict[Any, pypsa.Network] = (
        dict(networks) if isinstance(networks, Mapping) else dict(enumerate(networks))
    )
    keywords = _keywords(cases, options or {}, shared_options)
    outcomes: dict[Hashable, Outcome] = {}

    def run(names: list[Hashable], pool: Executor) -> Iterator[tuple[Hashable, Outcome]]:
        futures = {_submit(pool, cases[name], keywords[name]): name for name in names}
        try:
            for future in as_completed(futures):
                try:
                    yield futures[future], future.result()
                except (Exception, CancelledError) as error:
                    yield futures[future], Outcome(error=error)
        finally:
            for future in futures:
                future.cancel()

    def finish(name: Hashable, outcome: Outcome) -> None:
        outcomes[name] = outcome
        if outcome.network is not None:
            keep_statistics_finite(outcome.network)
        if progress is not None:
            progress(f"[{len(outcomes)}/{len(cases)}] {name}: {_verdict(outcome)}")

    with _pool(executor, len(cases)) as pool:
        for name, outcome in run(list(cases), pool):
            if executor is not None or not isinstance(outcome.error, BrokenExecutor):
                finish(name, outcome)
    # A process that dies takes its whole pool along. Give each case that was lost its own.
    for name in [name for name in cases if name not in outcomes]:
        with _pool(None, 1) as pool:
            finish(name, dict(run([name], pool))[name])
    return {name: outcomes[name] for name in cases}


def _keywords(
    cases: dict[Any, pypsa.Network], options: Mapping[Any, dict[str, Any]], shared: dict[str, Any]
) -> dict[Any, dict[str, Any]]:
    for name in options.keys() - cases.keys():
        raise InputError(f"options: there is no case {name!r}.{did_you_mean(name, cases)}")
    keywords = {name: shared | options.get(name, {}) for name in cases}
    known = inspect.signature(optimize).parameters
    for name, given in keywords.items():
        try:
            Keywords.of(optimize, {k: given[k] for k in given if k not in known}, {}, {}, False)
        except InputError as error:
            raise InputError(f"Case {name!r}: {error}") from None
    files = [str(k["checkpoint"]) for k in keywords.values() if k.get("checkpoint") is not None]
    if len(set(files)) < len(files):
        raise InputError("Each case needs a checkpoint file of its own. Name them in options.")
    return keywords


@contextmanager
def _pool(executor: Executor | None, cases: int) -> Iterator[Executor]:
    if executor is not None:
        yield executor
        return
    # Unlike the standard pool, loky takes lambdas as hooks and needs no `__main__` guard.
    pool = loky.ProcessPoolExecutor(max(min(cases, loky.cpu_count()), 1))
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _submit(pool: Executor, n: pypsa.Network, keywords: dict[str, Any]) -> Future[Outcome]:
    try:
        if not isinstance(n, pypsa.Network):
            raise InputError(f"Expected a pypsa.Network, not {type(n).__name__}.")
        with without_model(n):
            return pool.submit(
                _solve, n.copy(), keywords, _pypsa_options(), logging.root.manager.disable
            )
    except Exception as error:
        failed: Future[Outcome] = Future()
        failed.set_exception(error)
        return failed


def _pypsa_options() -> dict[str, Any]:
    """The caller's settings that a hook would notice. Another process starts without them."""
    return {
        name: pypsa.get_option(name)
        for name in ("api.new_components_api", "api.legacy_string_dtype")
    }


def _solve(
    n: pypsa.Network, keywords: dict[str, Any], options: dict[str, Any], silenced: int
) -> Outcome:
    logging.disable(silenced)
    for name, value in options.items():
        pypsa.set_option(name, value)
    # The caller has seen this once already.
    warnings.filterwarnings("ignore", "pandas infers the `str` dtype", FutureWarning)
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
