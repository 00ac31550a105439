"""A curve, map or region as a notebook shows it: a small drawing beside its points."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pypsa_chp import notebook

_COLORS = {"power": "#4477aa", "heat": "#d55e00"}
_LEFT, _TOP, _WIDTH, _HEIGHT = 52, 22, 230, 150
_MOST_ROWS = 12


def as_html(title: str, columns: dict[str, np.ndarray], triangles: np.ndarray | None) -> str:
    """`columns` are the fuel and the outputs at each point. A curve has no `triangles`."""
    fuel, *outputs = columns.values()
    rows = [
        [*(f"{mw:.4g}" if mw < 1e4 else f"{mw:,.0f}" for mw in point), _ratio(made, point[0])]
        for *point, made in zip(fuel, *outputs, np.sum(outputs, axis=0), strict=True)
    ]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS // 2 : -_MOST_ROWS // 2 + 1] = [["…"] * len(rows[0])]
    header = [*(f"{name} (MW)" for name in columns), "output / fuel"]
    points = notebook.table(f"{title} of {len(fuel)} points", rows, header)
    return notebook.side_by_side(_drawing(columns, triangles), points)


def _ratio(made: float, fuel: float) -> str:
    return f"{made / fuel:.3f}" if fuel else ""


def _drawing(columns: dict[str, np.ndarray], triangles: np.ndarray | None) -> str:
    """Outputs over fuel for a curve; power over heat for the others."""
    across = "fuel" if triangles is None else "heat"
    upward = [name for name in columns if name not in ("fuel", across)]
    right, top = columns[across].max(), max(columns[name].max() for name in upward)
    x, bottom = _LEFT + _WIDTH * columns[across] / right, _TOP + _HEIGHT

    def shapes() -> Iterator[str]:
        for i, name in enumerate(upward):
            y, color = bottom - _HEIGHT * columns[name] / top, _COLORS[name]
            places = np.array([f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True)])
            if triangles is None:
                look = f'fill="none" stroke="{color}" stroke-width="2"'
                yield f'<polyline points="{" ".join(places)}" {look}/>'
                dots = "".join(f"M{place}h0" for place in places[:: len(places) // 40 + 1])
                yield f'<path d="{dots}" stroke="{color}" stroke-width="6" stroke-linecap="round"/>'
            else:
                path = "".join(f"M{a}L{b}L{c}Z" for a, b, c in places[triangles])
                look = f'fill="{color}" fill-opacity="0.25" stroke="{color}" stroke-width="0.7"'
                yield f'<path d="{path}" {look} stroke-linejoin="round"/>'
            yield f'<text x="{_LEFT + 80 * i}" y="12" fill="{color}">{name} (MW)</text>'

    end, middle = 'text-anchor="end"', 'text-anchor="middle"'
    return (
        f'<svg width="{_LEFT + _WIDTH + 10}" height="{bottom + 22}" font-size="11" '
        'font-family="sans-serif" fill="currentColor" role="img">'
        f'<path d="M{_LEFT},{_TOP}V{bottom}h{_WIDTH}" fill="none" stroke="currentColor"/>'
        f'<text x="{_LEFT - 5}" y="{_TOP + 4}" {end}>{top:.4g}</text>'
        f'<text x="{_LEFT - 5}" y="{bottom + 14}" {end}>0</text>'
        f'<text x="{_LEFT + _WIDTH}" y="{bottom + 14}" {end}>{right:.4g}</text>'
        f'<text x="{_LEFT + _WIDTH // 2}" y="{bottom + 14}" {middle}>{across} (MW)</text>'
        f"{''.join(shapes())}</svg>"
    )
