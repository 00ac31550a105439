"""Hand a network to plain PyPSA without losing any of it, and take the schedule back."""

from pypsa_chp.exchange.export import to_pypsa
from pypsa_chp.exchange.power_flow import power_flow_network
from pypsa_chp.exchange.schedule import from_pypsa

__all__ = ["from_pypsa", "power_flow_network", "to_pypsa"]
