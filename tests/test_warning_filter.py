"""A warning of ours fails a test, whichever module it points at."""

import warnings

import pytest


@pytest.mark.parametrize("caller", ["edited_plants", "pypsa.optimization.optimize", "contextlib"])
def test_a_warning_is_an_error(caller):
    with pytest.raises(UserWarning):
        warnings.warn_explicit("Something is amiss.", UserWarning, "file.py", 1, module=caller)
