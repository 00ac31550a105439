"""Describe a surface by yes-or-no choices, one binary variable each.

A running unit is a weighted mean of points. Each *split* names two sets of points, of which only
one may carry weight. Together the splits leave only the corners of a single segment or triangle.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Up to this many intervals, one binary per inner breakpoint; beyond it, a Gray code, as in the
# logarithmic formulation of Vielma and Nemhauser (2011).
_FEW_INTERVALS = 4


@dataclass(frozen=True)
class Encoding:
    points: np.ndarray
    """Fuel, power and heat of each point."""
    splits: np.ndarray
    """Split x point: 1 if the point needs the binary on, -1 if off, 0 if either will do."""


def neighbour_splits(level: np.ndarray) -> np.ndarray:
    """Splits that confine the weights to points on two adjacent levels."""
    level = level - level.min()
    intervals = int(level.max())
    if intervals <= _FEW_INTERVALS:
        return np.sign(level - np.arange(1, intervals)[:, None]).astype(np.int8)
    bit = np.arange((intervals - 1).bit_length())[:, None]
    below, above = np.maximum(level - 1, 0), np.minimum(level, intervals - 1)
    on_below, on_above = (((i ^ (i >> 1)) >> bit) & 1 for i in (below, above))
    return (on_below + on_above - 1).astype(np.int8)


def one_of(points: np.ndarray, groups: list[np.ndarray]) -> Encoding:
    """Confine the weights to one group of points, with log2(groups) binaries.

    Each group gets its own copy of its points. Each binary halves the remaining area.
    """
    centres = np.array([points[group, 1:].mean(axis=0) for group in groups])
    sides = -np.ones(((len(groups) - 1).bit_length(), len(groups)), dtype=np.int8)
    parts = [np.arange(len(groups))]
    for side in sides:
        halves = []
        for part in parts:
            wider_axis = np.ptp(centres[part], axis=0).argmax()
            ordered = part[np.argsort(centres[part, wider_axis], kind="stable")]
            lower, upper = np.array_split(ordered, 2)
            side[upper] = 1
            halves += [half for half in (lower, upper) if len(half) > 1]
        parts = halves
    sizes = [len(group) for group in groups]
    return Encoding(points[np.concatenate(groups)], np.repeat(sides, sizes, axis=1))


def dimension(points: np.ndarray) -> int:
    """1 for points on a line, 2 for points in a plane."""
    return int(np.linalg.matrix_rank(points - points[0], tol=1e-11 * np.abs(points).max()))
