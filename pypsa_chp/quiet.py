"""Silence logs and warnings in ways that threads cannot leave behind."""

from __future__ import annotations

import logging
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SHOWS_UNSERVED_HEAT = ContextVar("shows_unserved_heat", default=False)

_lock = threading.Lock()
_levels: dict[str, list[int]] = defaultdict(list)
"""By logger: its own level, and then the one that each running block has asked for."""


@contextmanager
def showing_unserved_heat() -> Iterator[None]:
    """Leave out the warning of unserved heat in this thread, for a caller that shows that heat."""
    token = SHOWS_UNSERVED_HEAT.set(True)
    try:
        yield
    finally:
        SHOWS_UNSERVED_HEAT.reset(token)


@contextmanager
def logging_from(name: str, level: int) -> Iterator[None]:
    """Raise a logger to at least `level`. The last block to end gives it its own level back."""
    logger = logging.getLogger(name)
    with _lock:
        levels = _levels[name]
        levels[:] = levels or [logger.level]
        logger.setLevel(levels[0])
        levels.append(level := max(level, logger.getEffectiveLevel()))
        logger.setLevel(max(levels))
    try:
        yield
    finally:
        with _lock:
            del levels[levels.index(level, 1)]
            logger.setLevel(max(levels))
            if len(levels) == 1:
                levels.clear()
