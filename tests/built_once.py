"""Let several solves of one unchanged network share its model, which takes seconds to build."""

from contextlib import contextmanager
from functools import cache
from importlib import import_module

import pytest

from pypsa_chp.solve.built_model import BuiltModel


@contextmanager
def built_once(n):
    """Yield the model of `n`. Each `chp.optimize` in the block takes it, whatever it is given."""
    model = BuiltModel(n)
    model.whole = cache(model.whole)
    with pytest.MonkeyPatch.context() as patch:
        module = import_module("pypsa_chp.solve.optimize")
        patch.setattr(module, "BuiltModel", lambda *_, **__: model)
        yield model
