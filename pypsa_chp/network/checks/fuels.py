"""Checks that the CO2 of each fuel is counted and paid."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.tariffs import read_tariffs


def check_priced_carriers(n: pypsa.Network) -> None:
    (priced,) = read_tariffs(n, "co2_price")
    for message in _lost_carriers(n, n.c.generators.static.loc[priced.columns]):
        raise InputError(message)


def fuels_without_carrier(n: pypsa.Network) -> Iterator[str]:
    return _lost_carriers(n, components.with_role(n, "Generator", Role.FUEL).query("active"))


def _lost_carriers(n: pypsa.Network, fuels: pd.DataFrame) -> Iterator[str]:
    """Name the fuels whose Carrier is not in the network.

    Two plants share carriers such as "heat", so `n.merge` has to skip those of the second.
    """
    lost = fuels[~fuels["carrier"].isin(n.c.carriers.names)]
    for name, carrier in dict(zip(components.names(lost), lost["carrier"], strict=True)).items():
        yield (
            f"Fuel {name!r} has lost its co2, since its carrier is not in the network. Add that "
            f'with `n.add("Carrier", {carrier!r}, co2_emissions=...)`, in tonnes per MWh.'
        )


def uncounted_co2(n: pypsa.Network) -> Iterator[str]:
    """Warn of a second source of a fuel whose CO2 is not counted or not paid.

    Each Generator has its own carrier and `co2_price`, also as a second source of a fuel.
    """
    static, carriers = n.c.generators.static, n.c.carriers.static
    (priced,) = read_tariffs(n, "co2_price")
    role, carrier = components.text(static, components.ROLE), static["carrier"]
    has_price = components.numbers(static, "chp_co2_price").notna() | static.index.isin(priced)
    emits = carrier.isin(components.names(carriers[carriers["co2_emissions"] > 0]))
    for key, bus in static.loc[(role == Role.FUEL) & emits, "bus"].items():
        is_same_fuel = carrier == carrier[key]
        uncounted = (role == Role.MARKET) & ~is_same_fuel
        unpaid = is_same_fuel & ~has_price & (key in priced)
        is_rival = (static["bus"] == bus) & (role != Role.FUEL) & static["active"]
        if len(rivals := static[is_rival & (uncounted | unpaid)]):
            yield (
                f"Generator {listed(components.names(rivals))} supplies the fuel {bus!r}, but its "
                f"CO2 is counted only with the carrier {carrier[key]!r}, and paid only with a "
                "chp_co2_price of its own. Set that to 0 if the price covers the CO2."
            )
