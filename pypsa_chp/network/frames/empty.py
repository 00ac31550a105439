"""Start a network quickly. PyPSA builds each new one's tables anew, and a copy is much cheaper."""

from __future__ import annotations

import copy
from functools import cache

import pypsa


def empty_network() -> pypsa.Network:
    """The same as `pypsa.Network()`."""
    api = pypsa.options.api
    return copy.deepcopy(_template(api.new_components_api, api.legacy_string_dtype))


@cache
def _template(*options: object) -> pypsa.Network:
    """One for each setting of the `options` that shape a network's tables."""
    return pypsa.Network()
