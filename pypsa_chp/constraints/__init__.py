"""The hook that adds the units and zones to PyPSA's unit-commitment model."""

from pypsa_chp.constraints.hook import extra_functionality

__all__ = ["extra_functionality"]
