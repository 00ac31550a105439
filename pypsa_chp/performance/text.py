"""Performance data as JSON text, the form in which a network holds it."""

from __future__ import annotations

import json
from functools import lru_cache

from pypsa_chp.errors import InputError
from pypsa_chp.performance.base import Performance
from pypsa_chp.performance.grids import PerformanceCurve, PerformanceMap
from pypsa_chp.performance.region import OperatingRegion

FORMAT = 3
"""The newest format version that this release reads."""

_KINDS: dict[str, type[Performance]] = {
    kind.kind: kind for kind in (PerformanceCurve, PerformanceMap, OperatingRegion)
}


def require_known_format(version: object) -> None:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"the format version {version!r} is not valid.")
    if version > FORMAT:
        raise InputError(
            f"the format version {version} is newer than this release reads ({FORMAT}). "
            "Upgrade pypsa_chp."
        )


def to_json(performance: Performance) -> str:
    # The network raises the version if anything else in it needs that.
    data = {"format": 1, "kind": performance.kind, **performance.to_dict()}
    return json.dumps(data, separators=(",", ":"))


@lru_cache(maxsize=1024)
def from_json(text: str) -> Performance:
    try:
        data = json.loads(text)
        version = data.pop("format")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"the performance data is damaged: {str(text)[:60]!r}.") from error
    require_known_format(version)
    try:
        return _KINDS[data.pop("kind")].from_dict(data)
    except (ValueError, TypeError, KeyError) as error:
        cause = f"missing or unknown {error}." if isinstance(error, KeyError) else error
        raise InputError(f"the performance data is damaged: {cause}") from error
