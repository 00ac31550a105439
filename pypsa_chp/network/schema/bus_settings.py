"""The column of `n.buses` in which a user may state what a bus carries."""

from pypsa_chp.network.schema.settings import Choice, declare

BUS_SETTINGS = declare(
    kind=Choice(
        "What the bus carries, where its carrier, unit and connections mislead.",
        options=("heat", "power", "fuel", "cold", "mass"),
        component="Bus",
        exported=True,
    )
)
