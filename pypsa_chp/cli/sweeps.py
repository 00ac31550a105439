"""The option `--vary`: every combination of some values, as variants of the input."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pypsa_chp.cli import files
from pypsa_chp.errors import InputError

MAX_CASES = 200
"""All networks are held until the report is written."""


class Variant(NamedTuple):
    path: Path
    changes: dict[str, str]
    """The text for each cell, which is named as "Town.storage"."""


def variants(
    paths: Mapping[str, Path], axes: Sequence[tuple[str, list[str]]]
) -> tuple[dict[str, Variant], dict[str, dict[str, str]]]:
    """The cases by name, and what is varied in each. The first axis changes fastest."""
    cells = [cell for cell, _ in axes]
    for cell in (cell for cell in cells if cells.count(cell) > 1):
        raise InputError(f"--vary has {cell} twice. Give its values in one list.")
    if (count := len(paths) * math.prod(len(values) for _, values in axes)) > MAX_CASES:
        raise InputError(f"--vary makes {count:,} cases, and the limit is {MAX_CASES}.")
    cases: dict[str, Variant] = {}
    varied, telling = {}, [cell for cell, values in axes if len(values) > 1] or cells
    for label, *values in itertools.product(paths, *(values for _, values in reversed(axes))):
        changes = dict(zip(cells, reversed(values), strict=True))
        parts = [label] * (len(paths) > 1) + [f"{cell}={changes[cell]}" for cell in telling]
        name = files.new_stem(", ".join(parts), cases)
        cases[name] = Variant(paths[label], changes)
        varied[name] = changes | ({"input": label} if len(paths) > 1 else {})
    return cases, varied
