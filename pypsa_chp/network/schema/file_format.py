"""Which format version a network needs: the oldest whose readers miss nothing in it.

Each column and role declares the format that brought it, and counts as soon as one component has a
value there. So leave a column empty where it is unused.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import PERFORMANCE
from pypsa_chp.network.schema.columns import declarations, is_input
from pypsa_chp.network.schema.roles import ROLES, Role

# Readers warn of a column that they do not know from this format on.
_OF_STRANGERS = 2
_NEEDS_HOOK = (
    "This network needs the package pypsa_chp. A plain n.optimize() ignores its curves and limits, "
    "and so solves another problem. Solve it with pypsa_chp.optimize(n), or pass "
    "extra_functionality=pypsa_chp.extra_functionality. pypsa_chp.to_pypsa(n) makes a network that "
    "PyPSA solves alone. A result stated here is void if its cost differs from n.objective."
)
_HEAT_PRICE = ("chp_heat_price", "chp_heat_price_varies")
_VERSION_IN_JSON = re.compile(r'^\{"format":[123],')


def _formats_in_use(n: pypsa.Network) -> Iterator[int]:
    for c in n.components:
        for column in _ours(c.static.columns.tolist()):
            if (since := _since(c.name, column)) > 1 and any(components.texts(c.static, column)):
                yield since
        yield from (_since(c.name, name) for name in _ours(c.dynamic) if not c.dynamic[name].empty)
        for role in {*components.texts(c.static, components.ROLE)} - {""}:
            yield ROLES[role].since if role in ROLES else _OF_STRANGERS
    if n.has_risk_preference:
        yield 2


def _ours(names: Iterable[object]) -> Iterator[str]:
    return filter(components.is_ours, map(str, names))


def _since(component: str, name: str) -> int:
    return min((column.since for column in declarations(component, name)), default=_OF_STRANGERS)


def mark_format(n: pypsa.Network, at_least: int = 1) -> None:
    """Write the version to `n.meta`, and to each unit, since slicing and merging drop `n.meta`."""
    version = max([at_least, *_formats_in_use(n)])
    components.set_meta(n, format=version)
    components.meta(n).pop("note", None)
    if _needs_hook(n):
        components.set_meta(n, note=_NEEDS_HOOK)
    links = n.c.links.static
    if PERFORMANCE in links:
        stored = components.texts(links, PERFORMANCE)
        marked = [_VERSION_IN_JSON.sub(f'{{"format":{version},', text) for text in stored]
        if marked != stored:
            links[PERFORMANCE] = pd.Series(marked, links.index, dtype=object)


def _needs_hook(n: pypsa.Network) -> bool:
    if Role.PIPE in components.texts(n.c.links.static, components.ROLE):
        return True
    if any(any(components.texts(n.c.buses.static, column)) for column in _HEAT_PRICE):
        return True
    for c in (n.c.links, n.c.generators, n.c.stores):
        rules = {name for name in _ours(c.static.columns.tolist()) if is_input(c.name, name)}
        if any(any(components.texts(c.static, column)) for column in rules - {components.ROLE}):
            return True
    return False
