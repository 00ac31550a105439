"""Sizes past which input is refused. All lie well above real use."""

MAX_FILE_BYTES = 200 * 2**20
"""A table, series or grid file, also once unpacked."""

MAX_NETWORK_BYTES = 8 * 2**30
"""A netCDF file, also once unpacked."""

MAX_POINTS = 20_000
"""Points of one unit's curve, map or refined region."""

MAX_MODEL_SIZE = 50_000_000
"""Snapshots x (components + performance points)."""
