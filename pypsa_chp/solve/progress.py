"""What a solve tells of itself while it runs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class State:
    stage: str = ""
    done: float = 0
    total: float | None = None
    """The stage's steps, if they are known."""
    cost: float = math.nan
    bound: float = math.nan


class Progress:
    """Passes on lines of text, and keeps a `state` that a display on another thread may read."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self.state = say, State("Building the model")

    def __call__(self, line: str) -> None:
        self._say(line)

    def step(self, line: str) -> None:
        """One of many like lines, which a display with a bar leaves out."""
        self(line)

    def begin(self, stage: str, total: float | None = None) -> None:
        self.update(stage=stage, done=0, total=total)

    def update(self, **fields: Any) -> None:
        self.state = replace(self.state, **fields)

    def watch(self, cost: float, bound: float) -> None:
        self.update(cost=cost, bound=bound)
