import os
import pickle
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import pytest
from small_plants import town

import pypsa_chp as chp


def check(outcomes):
    assert list(outcomes)[:2] == ["mild", "cold"]
    assert outcomes["mild"].result.cost == outcomes["mild"].network.objective == pytest.approx(200)
    assert outcomes["cold"].network is None
    assert outcomes["cold"].error.shortfalls["mw"].tolist() == pytest.approx([41])


def cases():
    return {"mild": town([10]), "cold": town([141])}


def test_on_a_given_executor_the_inputs_stay_unsolved():
    networks, lines = cases(), []
    with ThreadPoolExecutor(1) as executor:
        check(chp.optimize_many(networks, executor, progress=lines.append))
    assert not networks["mild"].is_solved
    assert len(lines) == 2


@pytest.mark.slow
def test_a_process_that_dies_loses_no_other_result():
    networks = cases() | {"fatal": town([10]), "last": town([20])}
    options = {"fatal": {"extra_functionality": lambda *_: os._exit(1)}}
    outcomes = chp.optimize_many(networks, options=options)
    check(outcomes)
    assert isinstance(outcomes["fatal"].error, BrokenExecutor)
    assert outcomes["last"].result.cost == pytest.approx(400)


@pytest.mark.slow
def test_on_a_dask_cluster():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    quiet = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with LocalCluster(n_workers=2, **local, **quiet) as cluster, Client(cluster) as client:
        check(chp.optimize_many(cases(), client.get_executor()))


def test_misspelt_options_are_refused_before_any_work():
    with pytest.raises(chp.InputError, match="Did you mean 'gap'"):
        chp.optimize_many(cases(), gaps=0.1)
    with pytest.raises(chp.InputError, match="Did you mean 'mild'"):
        chp.optimize_many(cases(), options={"milde": {}})


def test_a_failure_can_leave_a_process_together_with_its_cause():
    with pytest.raises(chp.SolveError) as failure:
        chp.optimize(town([10]), time_limit=0)
    assert pickle.loads(pickle.dumps(failure.value.__context__)).status == "time_limit"
