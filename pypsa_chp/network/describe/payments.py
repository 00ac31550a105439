"""Add and change named payments, such as a tax, maintenance or a gate fee."""

from __future__ import annotations

import json
from collections.abc import Hashable, Sequence
from typing import Any

import pypsa

from pypsa_chp.checks import reject_unknown
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.describe.describing import describing, require_network
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.payments import read_payments
from pypsa_chp.network.read.units import read_units
from pypsa_chp.network.schema.payments import (
    PAYMENT_ARGUMENTS,
    PAYMENTS,
    listed_payments,
    price_column,
    price_setting,
)
from pypsa_chp.network.schema.settings import check_settings, documenting


@documenting(PAYMENT_ARGUMENTS)
def add_payment(
    n: pypsa.Network,
    name: str,
    units: str | Sequence[str],
    quantity: str,
    price: Any,
    **unknown: Any,
) -> None:
    """Have units pay, or earn, under a name that gets its own line in the accounts.

    Use a name again for other units or another quantity, and they share that line.
    """
    arguments = dict(locals())
    name = components.require_name(name, "payment")
    label = f"Payment {name!r}"
    reject_unknown(label, unknown, add_payment)
    require_network(n)
    settings = check_settings(n, PAYMENT_ARGUMENTS, arguments, label)
    with describing(n):
        for unit in settings["units"]:
            for key in components.keys(n, unit):
                if (name, quantity) in _listed(n, key):
                    raise InputError(f"{label}: {unit!r} already pays it on its {quantity}.")
                _store(n, key, name, quantity, settings["price"])
        read_payments(n, read_units(n, inactive=True))


def set_payment(
    n: pypsa.Network,
    name: str,
    price: Any,
    units: str | Sequence[str] | None = None,
    quantity: str | None = None,
) -> None:
    """Change the price of a payment, or take it away with None.

    `units` and `quantity` choose a part of it. A price needs `quantity` if it has several.
    """
    require_network(n)
    label, links = f"Payment {name!r}", n.c.links.static
    given = {"price": price, "units": units, "quantity": quantity}
    given = {key: value for key, value in given.items() if value is not None}
    given = check_settings(n, PAYMENT_ARGUMENTS, given, label)
    owners = dict(zip(links.index, components.names(links), strict=True))
    parts = [(key, *pair) for key in owners for pair in _listed(n, key)]
    if name not in (known := {each for _, each, _ in parts}):
        raise InputError(f"set_payment: {name!r} is not a payment.{did_you_mean(name, known)}")
    chosen = [
        (key, paid_on)
        for key, each, paid_on in parts
        if each == name and quantity in (None, paid_on)
        if units is None or owners[key] in given["units"]
    ]
    on = f" on its {quantity}" if quantity else ""
    for unit in sorted({*given.get("units", ())} - {owners[key] for key, _ in chosen}):
        raise InputError(f"{label}: {unit!r} does not pay it{on}.")
    if not chosen:
        raise InputError(f"{label}: no unit pays it{on}.")
    if price is not None and len(several := sorted({paid_on for _, paid_on in chosen})) > 1:
        raise InputError(f"{label} is paid on {' and '.join(several)}. Give the quantity.")
    with describing(n):
        for key, paid_on in chosen:
            _store(n, key, name, paid_on, given.get("price"))


def _listed(n: pypsa.Network, key: Hashable) -> list[tuple[str, str]]:
    return listed_payments(components.text(n.c.links.static, PAYMENTS)[key])


def _store(n: pypsa.Network, key: Hashable, name: str, quantity: str, price: Any) -> None:
    """Write a checked price to a unit's Link. None takes the payment off its list."""
    pairs = dict.fromkeys([*_listed(n, key), (name, quantity)])
    if price is None:
        del pairs[name, quantity]
    components.write(n, "Link", key, PAYMENTS, json.dumps(list(pairs)) if pairs else "")
    setting = price_setting(price_column(name, quantity))
    # A series leaves no number behind that could show through.
    for attributes in (setting.encode(n, None), setting.encode(n, price)):
        for attribute, value in attributes.items():
            components.write(n, "Link", key, attribute, value)
