"""Where the buses of the IEEE 30-bus grid are drawn."""

COORDINATES: dict[str, tuple[float, float]] = {}
