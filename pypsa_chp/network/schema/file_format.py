"""Which format version a network needs: the oldest whose readers miss nothing in it.

Format 1 is closed. So a new `chp_` column or role makes a network format 2 as soon as one
component has a value there, and needs no code here. Leave such a column empty where it is unused.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import PERFORMANCE
from pypsa_chp.network.schema.reserve_settings import OFFER

_COLUMNS_OF_FORMAT_1 = re.compile(
    "chp_(role|timezone|solve|contingency|power|daily_limit|performance|scaled|must_run|max_starts"
    "|start_fuel|ramp_(up|down|start|stop)|initial_output|(min_up|min_down|initial)_(hours|count))"
)
# These only say where PyPSA's own attributes came from, which matters after an edit.
_NOTES = re.compile(r"chp_(outages|given_\w+|constant_\w+)")
# A heat source is a plain Generator, so a reader that does not know its role misses nothing.
_ROLES_OF_FORMAT_1 = re.compile(
    "|supply|demand|distribution|storage|dissipation|header|feed|pipe|fuel|market|source"
)
_RESULTS_AND_RECORDS = re.compile(r"chp_(solve|contingency|sold|bonus_power|start_type|given_\w+)")
_NEEDS_HOOK = (
    "This network needs the package pypsa_chp. A plain n.optimize() ignores its curves and limits, "
    "and so solves another problem. Solve it with pypsa_chp.optimize(n), or pass "
    "extra_functionality=pypsa_chp.extra_functionality. pypsa_chp.to_pypsa(n) makes a network that "
    "PyPSA solves alone. A result stated here is void if its cost differs from n.objective."
)
_VERSION_IN_JSON = re.compile(r'^\{"format":[12],')


def beyond_format_1(n: pypsa.Network) -> Iterator[str]:
    """What a reader of format 1 would silently ignore in `n`."""
    for c in n.components:
        for column in filter(_is_new, c.static.columns.tolist()):
            if any(components.texts(c.static, column)):
                yield column
        yield from (name for name, table in c.dynamic.items() if _is_new(name) and not table.empty)
        roles = dict.fromkeys(components.texts(c.static, components.ROLE))
        yield from (role for role in roles if not _ROLES_OF_FORMAT_1.fullmatch(role))
    if n.has_risk_preference:
        yield "risk preference"


def mark_format(n: pypsa.Network, at_least: int = 1) -> None:
    """Write the version to `n.meta`, and to each unit, since slicing and merging drop `n.meta`."""
    version = 2 if any(beyond_format_1(n)) else at_least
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


def is_description(column: str) -> bool:
    """Whether a column of ours describes the plant, and is no result or record."""
    return components.is_ours(column) and not (
        _RESULTS_AND_RECORDS.fullmatch(column) or OFFER.fullmatch(column)
    )


def _needs_hook(n: pypsa.Network) -> bool:
    if "pipe" in components.texts(n.c.links.static, components.ROLE):
        return True
    for c in (n.c.links, n.c.generators, n.c.stores):
        rules = {*filter(is_description, map(str, c.static.columns.tolist()))} - {components.ROLE}
        if any(any(components.texts(c.static, column)) for column in sorted(rules, reverse=True)):
            return True
    return False


def _is_new(column: object) -> bool:
    name = str(column)
    return components.is_ours(name) and not (
        _COLUMNS_OF_FORMAT_1.fullmatch(name) or _NOTES.fullmatch(name)
    )
