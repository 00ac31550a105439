"""A digest of each input of a network, which survives a saved file and a solve."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.internals import tentatively
from pypsa_chp.network.schema.columns import is_input

_BUS = re.compile(r"bus\d*")
_FORMAT = re.compile(r'^\{"format":\d+')


def digests(n: pypsa.Network) -> dict[str, int]:
    """By "Component attribute", for those that differ from the default."""
    with tentatively(n):
        # A solve fills in the impedances of lines that have a type.
        n.calculate_dependent_values()
        found = {label: zlib.crc32(data) for label, data in _inputs(n)}
    weightings = n.snapshot_weightings.sort_index(axis=1)
    return found | {"snapshot weightings": zlib.crc32(_bytes(weightings))}


def _inputs(n: pypsa.Network) -> Iterator[tuple[str, bytes]]:
    for c in n.components:
        if c.name in ("SubNetwork", "Shape", *n.standard_type_components):
            continue
        defaults = c.defaults.loc[c.defaults["status"].str.startswith("Input"), "default"].to_dict()
        static = c.static.sort_index()
        if c.name == "Carrier":
            # A solve adds the carriers that are missing, and those say nothing.
            given = static.select_dtypes("number")
            static = static[(given != pd.Series(defaults).reindex(given.columns)).any(axis=1)]
        for column in dict.fromkeys(map(str, [*static.columns, *c.dynamic])):
            data = b""
            if column in static and static[column].dtype.kind not in "fiub":
                # Other texts are only labels, and a solve fills in some of them.
                if _BUS.fullmatch(column) or is_input(c.name, column):
                    texts = [_FORMAT.sub("", text) for text in components.texts(static, column)]
                    data = "\n".join(texts).encode() if any(texts) else b""
            elif column in defaults or is_input(c.name, column):
                constants = components.numbers(static, column)
                data = _numbers(constants, c.dynamic.get(column), defaults.get(column, np.nan))
            if data:
                yield f"{c.name} {column}", data


def _numbers(constants: pd.Series, series: pd.DataFrame | None, default: object) -> bytes:
    """The same whether a value is a number or a series of it, and nothing if all are default."""
    values = constants.to_numpy()[None]
    if series is not None and len(own := series.columns.intersection(constants.index)):
        values = values.repeat(len(series), axis=0)
        values[:, constants.index.get_indexer(own)] = series[own].to_numpy(dtype=float)
    if len(rows := {_bytes(row) for row in values}) > 1:
        return _bytes(values)
    unset = np.full(len(constants), default if isinstance(default, int | float) else np.nan)
    return b"" if rows == {_bytes(unset)} else rows.pop()


def _bytes(values: np.ndarray | pd.DataFrame) -> bytes:
    """NaN and zero each have more than one pattern of bits."""
    numbers = np.asarray(values, dtype=float)
    return np.where(np.isnan(numbers), np.nan, numbers + 0.0).tobytes()
