"""Read a network into checked dataclasses: units, zones, reserves and results."""
