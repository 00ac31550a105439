"""Single measurements. Each runs in a process of its own, so that its peak memory is its own."""

import logging
import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

import pypsa_chp as chp
from benchmarks import baseline


def apart(function, *arguments, **keywords):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measured, function, arguments, keywords).result()


def quiet():
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")


def _measured(function, arguments, keywords):
    quiet()
    return function(*arguments, **keywords) | {"MB": peak_memory()}


def peak_memory():
    """Of this process, in MB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def ours(make, **options):
    """The whole `chp.optimize` call: building, solving, prices and writing back."""
    n, ticks = make(), []
    started = time.perf_counter()
    result = chp.optimize(n, progress=lambda _: ticks.append(time.perf_counter()), **options)
    seconds = time.perf_counter() - started
    figures = {"seconds": seconds, "cost": result.cost, "bound": result.bound}
    figures["broken"] = len(chp.verify(n))
    return figures | {"windows": [later - earlier for earlier, later in pairwise(ticks)]}


def theirs(make, gap, time_limit, heat=None):
    return baseline.solve(make(), gap, time_limit, heat)


def build_times(make):
    """The quickest of three runs of PyPSA's `create_model`, and of the hook."""
    n, model, hook = make(), [], []
    for _ in range(3):
        started = time.perf_counter()
        n.optimize.create_model(include_objective_constant=False)
        built = time.perf_counter()
        chp.extra_functionality(n, n.snapshots)
        model.append(built - started)
        hook.append(time.perf_counter() - built)
    return {"create_model": min(model), "hook": min(hook), "ratio": min(hook) / min(model)}


def describe_times(make):
    """The least CPU time in three runs of describing a network, and of PyPSA's `create_model`."""
    describing, model = [], []
    for _ in range(3):
        started = time.process_time()
        n = make()
        described = time.process_time()
        n.optimize.create_model(include_objective_constant=False)
        describing.append(described - started)
        model.append(time.process_time() - described)
    least = {"describing": min(describing), "create_model": min(model)}
    return least | {"ratio": min(describing) / min(model)}
