"""Run the command line without the seconds that each new process needs to import PyPSA."""

from concurrent.futures import ThreadPoolExecutor


def solve_batches_in_this_process(monkeypatch):
    monkeypatch.setattr("pypsa_chp.cli.LocalPool", lambda *_: ThreadPoolExecutor(1))
