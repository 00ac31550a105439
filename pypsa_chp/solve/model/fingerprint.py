"""A digest of all that decides a schedule, which is the same in every process."""

from __future__ import annotations

import hashlib

import numpy as np

from pypsa_chp.solve.model.translation import Translation

# PyPSA's choice of the grid's cycles depends on the process's hash seed.
_CYCLES = "Kirchhoff-Voltage-Law.*"
_BEHIND_THE_CYCLES = ["bus0", "bus1", "active", "x_pu_eff", "r_pu_eff", "phase_shift"]


def fingerprint(model: Translation, settings: object) -> bytes:
    """It is taken from the program, so it covers a user's hook too."""
    digest, program = hashlib.sha256(repr(settings).encode()), model.program
    stable = ~model.rows_named(_CYCLES)
    arrays = [program.columns, program.rows[stable]]
    for matrix in (program.matrix[stable], program.quadratic):
        arrays += [] if matrix is None else [matrix.data, matrix.indices, matrix.indptr]
    for array in arrays:
        digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    for branches in (model.n.c.lines, model.n.c.transformers):
        digest.update(branches.static.filter(_BEHIND_THE_CYCLES).to_csv().encode())
        if "phase_shift" in branches.dynamic:
            digest.update(branches.dynamic["phase_shift"].to_csv().encode())
    digest.update(model.snapshots.to_frame().to_csv().encode())
    return digest.digest()
