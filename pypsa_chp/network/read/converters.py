"""Links and Processes, by what they take and give."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import at_full_load
from pypsa_chp.network.read.units import Unit

_AUXILIARY_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Converter:
    """A Link or Process. Inputs and outputs follow the flow, whatever the order of the ports."""

    component: str
    name: str
    ports: dict[str, str]
    """The bus at each port: "0", "1", ..."""
    inputs: frozenset[str]
    outputs: frozenset[str]
    """One that runs both ways has all its buses among both."""
    auxiliary: frozenset[str]
    """The inputs that are small beside another, such as the power for a pump."""
    efficiency: float
    """The sum of the outputs over that of the inputs."""
    unit: Unit | None

    @property
    def buses(self) -> frozenset[str]:
        return self.inputs | self.outputs

    @property
    def products(self) -> frozenset[str]:
        """The outputs, unless it runs both ways. A unit never does, but may draw what it makes."""
        return self.outputs if self.unit else self.outputs - self.inputs


def port_factors(n: pypsa.Network, component: str, port: str) -> pd.DataFrame:
    """Snapshot x component: the MW that a port's bus gains per MW of dispatch, at full load."""
    if (component, port) == ("Link", "0"):
        return pd.DataFrame(-1.0, n.snapshots, n.c.links.static.index)
    link_attribute = "efficiency" if port == "1" else f"efficiency{port}"
    return at_full_load(n, component, link_attribute if component == "Link" else f"rate{port}")


def read_converters(n: pypsa.Network, units: list[Unit]) -> Iterator[Converter]:
    unit_of = {("Link", unit.name): unit for unit in units}
    for component in ("Link", "Process"):
        c = n.c[component]
        if not c.static["active"].any():
            continue
        # A copy joins the columns, of which pandas would otherwise warn from a hundred on.
        static = c.static.copy().assign(
            forward=components.dense(n, component, "p_max_pu").max() > 0,
            backward=components.dense(n, component, "p_min_pu").min() < 0,
            **{f"gain{port}": port_factors(n, component, port).mean() for port in c.ports},
            **{f"bus{port}": components.text(c.static, f"bus{port}") for port in c.ports},
        )
        for name, row in _by_name(static[static["active"]]).to_dict("index").items():
            ports = {port: row[f"bus{port}"] for port in c.ports if row[f"bus{port}"]}
            sign = -1 if row["backward"] and not row["forward"] else 1
            gains = np.array([row[f"gain{port}"] * sign for port in ports])
            buses, draws = np.array(list(ports.values()), dtype=object), gains < 0
            both = row["backward"] and row["forward"]
            yield Converter(
                component,
                name,
                ports,
                inputs=frozenset(buses[draws | both]),
                outputs=frozenset(buses[~draws | both]),
                auxiliary=frozenset(buses[draws & (gains > _AUXILIARY_SHARE * gains.min())]),
                efficiency=gains[~draws].sum() / (-gains[draws].sum() or 1),
                unit=unit_of.get((component, name)),
            )


def _by_name(static: pd.DataFrame) -> pd.DataFrame:
    """One row per component: that of its first scenario."""
    names = components.names(static)
    return static.set_axis(names)[~names.duplicated()]
