"""Collect every input error, so that one run reports them all."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from pypsa_chp.errors import InputError

_SHOWN = 100


class Problems:
    """The errors found so far."""

    def __init__(self) -> None:
        self._messages: dict[str, None] = {}

    def add(self, message: str) -> None:
        self._messages.update(dict.fromkeys(message.splitlines()))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an `InputError` from the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.add(str(error))

    def raise_if_any(self, system: object) -> None:
        if not self._messages:
            return
        count = len(self._messages)
        lines = list(self._messages)[:_SHOWN]
        if count > _SHOWN:
            lines.append(f"... and {count - _SHOWN} more.")
        heading = f"{system} has {count} input error{'s' * (count > 1)}:"
        raise InputError("\n- ".join([heading, *lines]))


@dataclass
class Record:
    """One row of a table. `values` holds the cells that are filled in and valid."""

    place: str
    problems: Problems
    values: dict[str, Any] = field(default_factory=dict)
    bad_columns: set[str] = field(default_factory=set)
    places: dict[str, str] = field(default_factory=dict)
    """Where a value stands if that is not in this row, as in the settings."""
    titles: dict[str, str] = field(default_factory=dict)
    """The header of each column as it is written, with its unit or time zone."""

    @property
    def is_valid(self) -> bool:
        return not self.bad_columns

    def where(self, column: str) -> str:
        return self.places.get(column, f"{self.place}, column {column!r}")

    def fail(self, column: str, cause: str | None = None) -> None:
        """Mark a cell as bad. No `cause` means that the error is already reported elsewhere."""
        self.bad_columns.add(column)
        self.values.pop(column, None)
        if cause:
            self.problems.add(f"{self.where(column)}: {cause}")

    @contextmanager
    def blaming(self, fallback: str, always: bool = False) -> Iterator[None]:
        """Put an `InputError` down to the first column that it names, or `always` to one."""
        try:
            yield
        except InputError as error:
            words = [] if always else re.findall(r"\w+", re.sub(r"'[^']*'", "", str(error)))
            self.fail(next((word for word in words if word in self.values), fallback), str(error))
