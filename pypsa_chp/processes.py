"""Start processes quickly. This module needs no PyPSA, so that it can act before that is loaded."""

from __future__ import annotations

import gc
import sys
from importlib import import_module
from types import ModuleType

import loky


def import_for_good(name: str) -> ModuleType:
    """For a process of our own. The garbage collector need never look through its libraries."""
    if name not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import_module(name)
        finally:
            gc.freeze()
            # pandas and xarray make many small objects, few of which are garbage.
            gc.set_threshold(100_000)
            gc.enable()
    return import_module(name)


class LocalPool(loky.ProcessPoolExecutor):
    """A process per core or case. Each begins to import at once, and is killed on the way out.

    Unlike the standard pool, loky takes lambdas as hooks and needs no `__main__` guard.
    `threads` is a limit for all of them together.
    """

    def __init__(self, cases: int, threads: int | None = None) -> None:
        processes = max(min(cases, loky.cpu_count(), threads or cases), 1)
        self.threads_each = threads // processes if threads else None
        super().__init__(processes, initializer=import_for_good, initargs=["pypsa_chp.solve.batch"])
        self.submit(int)  # The first job starts them.

    def __exit__(self, *_: object) -> None:
        self.shutdown(kill_workers=True)
