"""The quick algebra gives the rows that linopy's own gives."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pypsa_chp.constraints.aligned import Picked

TIME, UNIT = pd.RangeIndex(3, name="snapshot"), pd.Index(["a", "b"], name="unit")
RATE = xr.DataArray([[1.0, 2, 3], [4, 5, 6]], [UNIT, TIME])
SIZE, HOURS = xr.DataArray([2, 7], [UNIT]), xr.DataArray([1, 0.5, 2], [TIME])
ROWS = {
    "sums": lambda x, y, z: x + 2 * y - 3 <= 1 - y * RATE,
    "constants on fewer axes": lambda x, y, z: (x * SIZE + HOURS) * RATE >= SIZE,
    "flags": lambda x, y, z: x * (RATE > 2) + 1 * (HOURS < 1) == -y,
    "a variable on fewer axes": lambda x, y, z: x - z <= 1,
    "a variable on more axes": lambda x, y, z: z - x <= 1,
    "a constant on more axes": lambda x, y, z: (z + 1) * RATE <= 1,
    "gaps": lambda x, y, z: x.where(RATE > 2).fillna(0) * RATE <= y.shift(snapshot=1).fillna(0),
    "a filled past": lambda x, y, z: (1 * x).shift(snapshot=1).fillna(4) - y >= 0,
    "totals": lambda x, y, z: (x * RATE).where(RATE > 1).sum("snapshot") * SIZE <= z + 5,
    "no limit": lambda x, y, z: x + y <= RATE.where(RATE > 2, np.inf),
}


def _matrices(row, kind):
    m = linopy.Model()
    axes = {"x": [TIME, UNIT], "y": [UNIT, TIME], "z": [UNIT]}
    added = [m.add_variables(coords=coords, name=name) for name, coords in axes.items()]
    constraint = row(*(kind(each.data, m, each.name) for each in added))
    rows = m.add_constraints(constraint, mask=SIZE > 0 if "snapshot" in constraint.dims else None)
    order = np.searchsorted(m.matrices.clabels, rows.labels.transpose("unit", ...).values.ravel())
    return m.matrices.A.toarray()[order], m.matrices.sense[order], m.matrices.b[order]


@pytest.mark.parametrize("name", ROWS)
def test_rows_are_those_of_linopy(name):
    ours, theirs = (_matrices(ROWS[name], kind) for kind in (Picked, linopy.Variable))
    for own, expected in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(own, expected)
