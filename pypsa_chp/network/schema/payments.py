"""How a unit's Link holds its named payments, so that they go wherever the Link goes."""

from __future__ import annotations

import hashlib
import json
import math
import re
from dataclasses import replace

from pypsa_chp.errors import InputError
from pypsa_chp.network.schema.settings import REQUIRED, Choice, Number, declare
from pypsa_chp.network.schema.unit_lists import UnitList

PAYMENTS = "chp_payments"
"""The column that lists a unit's payments as JSON, each as [name, quantity]."""
PRICE = re.compile("chp_pay_[0-9a-f]{12}")
"""The names of the columns, or tables, that hold their prices."""

PAYMENT_ARGUMENTS = declare(
    units=UnitList("Those that pay.", default=REQUIRED),
    quantity=Choice(
        "What is paid for: each MWh of fuel, power or heat, each running hour or each start. The "
        "power that a unit draws is its fuel.",
        options=("fuel", "power", "heat", "hours", "starts"),
        default=REQUIRED,
    ),
    price=Number(
        "Paid per MWh, hour or start. What the plant earns is negative.",
        default=REQUIRED,
        low=-math.inf,
        series=True,
    ),
)
"""They have no columns of their own, since a unit can have any number of payments."""


def price_column(name: str, quantity: str) -> str:
    """A file cannot take every text as the name of a column."""
    digest = hashlib.sha256(f"{quantity} {name}".encode(errors="replace")).hexdigest()
    return f"chp_pay_{digest[:12]}"


def price_setting(column: str) -> Number:
    setting = PAYMENT_ARGUMENTS["price"]
    assert isinstance(setting, Number)
    return replace(setting, column=column, default=0)


def listed_payments(stored: str) -> list[tuple[str, str]]:
    """The name and quantity of each payment in a cell of `PAYMENTS`."""
    quantities = PAYMENT_ARGUMENTS["quantity"]
    assert isinstance(quantities, Choice)
    try:
        pairs = [(name, quantity) for name, quantity in json.loads(stored or "[]")]
        if all(isinstance(name, str) and each in quantities.options for name, each in pairs):
            return list(dict.fromkeys(pairs))
    except (ValueError, TypeError):
        pass
    raise InputError(f"{PAYMENTS} must be a JSON list of [name, quantity], not {stored[:60]!r}.")
