"""Figures of the reference system, in MW, MWh and EUR. docs/reference-system.md has their origin.

Units: A. Gonzalez-Castellanos, P. Guha Thakurta and A. Bischi, "Flexible unit commitment of a
network-constrained combined heat and power system", Tables 1 to 5.
Grid: O. Alsac and B. Stott (1974), (c) IEEE, through PGLib-OPF case30_as, CC BY 4.0.
"""

from typing import Any

from pypsa_chp.performance import Performance, PerformanceCurve, PerformanceMap

KILOVOLTS, BASE_MVA = 135, 100
GRID_SCALE = 5.2
"""Reconstructed: the factor on the loads and ratings below."""
RATINGS = {(2, 5): 230}
"""Reconstructed, so that only this line congests."""

# From, to, resistance and reactance per unit, rating.
LINES = [
    (1, 2, 0.0192, 0.0575, 130),
    (1, 3, 0.0452, 0.1852, 130),
    (2, 4, 0.057, 0.1737, 65),
    (3, 4, 0.0132, 0.0379, 130),
    (2, 5, 0.0472, 0.1983, 130),
    (2, 6, 0.0581, 0.1763, 65),
    (4, 6, 0.0119, 0.0414, 90),
    (5, 7, 0.046, 0.116, 70),
    (6, 7, 0.0267, 0.082, 130),
    (6, 8, 0.012, 0.042, 32),
    (6, 9, 0, 0.208, 65),
    (6, 10, 0, 0.556, 32),
    (9, 11, 0, 0.208, 65),
    (9, 10, 0, 0.11, 65),
    (4, 12, 0, 0.256, 65),
    (12, 13, 0, 0.14, 65),
    (12, 14, 0.1231, 0.2559, 32),
    (12, 15, 0.0662, 0.1304, 32),
    (12, 16, 0.0945, 0.1987, 32),
    (14, 15, 0.221, 0.1997, 16),
    (16, 17, 0.0824, 0.1932, 16),
    (15, 18, 0.107, 0.2185, 16),
    (18, 19, 0.0639, 0.1292, 16),
    (19, 20, 0.034, 0.068, 32),
    (10, 20, 0.0936, 0.209, 32),
    (10, 17, 0.0324, 0.0845, 32),
    (10, 21, 0.0348, 0.0749, 32),
    (10, 22, 0.0727, 0.1499, 32),
    (21, 22, 0.0116, 0.0236, 32),
    (15, 23, 0.1, 0.202, 16),
    (22, 24, 0.115, 0.179, 16),
    (23, 24, 0.132, 0.27, 16),
    (24, 25, 0.1885, 0.3292, 16),
    (25, 26, 0.2544, 0.38, 16),
    (25, 27, 0.1093, 0.2087, 16),
    (28, 27, 0, 0.396, 65),
    (27, 29, 0.2198, 0.4153, 16),
    (27, 30, 0.3202, 0.6027, 16),
    (29, 30, 0.2399, 0.4533, 16),
    (8, 28, 0.0636, 0.2, 32),
    (6, 28, 0.0169, 0.0599, 32),
]

# fmt: off
LOADS = {
    2: 21.7, 3: 2.4, 4: 7.6, 5: 94.2, 7: 22.8, 8: 30, 10: 5.8,
    12: 11.2, 14: 6.2, 15: 8.2, 16: 3.5, 17: 9, 18: 3.2, 19: 9.5,
    20: 2.2, 21: 17.5, 23: 3.2, 24: 8.7, 26: 3.5, 29: 2.4, 30: 10.6,
}

# Reconstructed: each hour's share of the peak.
POWER_PROFILE = [
    0.66, 0.63, 0.61, 0.60, 0.61, 0.65, 0.72, 0.81, 0.88, 0.92, 0.95, 0.96,
    0.95, 0.94, 0.94, 0.95, 0.98, 1.00, 0.99, 0.95, 0.89, 0.83, 0.76, 0.70,
]
HEAT_PROFILE = [
    0.17, 0.16, 0.16, 0.18, 0.40, 1.00, 0.66, 0.52, 0.45, 0.43, 0.42, 0.42,
    0.42, 0.42, 0.42, 0.42, 0.42, 0.43, 0.43, 0.42, 0.38, 0.31, 0.22, 0.19,
]
# fmt: on

# Peak demand, and the reconstructed size of the store.
ZONES = {"Zone 1": (552, 500), "Zone 2": (1273, 1150)}
ZONE_EFFICIENCY, STORAGE_LOSS = 0.92, 0.02
FUEL_PRICE, FUEL_CO2 = 60, 0.202

PERFORMANCE: dict[str, Performance] = {
    "Gen 1": PerformanceCurve(fuel=[888.9, 1555.6, 2222.2], power=[288, 543.2, 800]),
    "Gen 2": PerformanceCurve(fuel=[500, 875, 1250], power=[144, 271.6, 400]),
    "Gen 3": PerformanceCurve(fuel=[200, 350, 500], power=[54, 101.85, 150]),
    "Gen 4": PerformanceCurve(fuel=[275.9, 482.8, 689.7], power=[72, 135.8, 200]),
    "CHP-1d": PerformanceCurve(
        fuel=[408.39, 687.67, 982.79], power=[60.2, 162.19, 300], heat=[282.94, 447.39, 572.73]
    ),
    # The middle row is reconstructed, except for 323.
    "CHP-2d": PerformanceMap(
        fuel=[457.8, 664.7, 871.6],
        valve=[0, 40, 80],
        power=[[230.1, 190.4, 150.3], [361.5, 323, 284.1], [500, 462.7, 425]],
        heat=[[0, 79.6, 159.7], [0, 101.85, 204.05], [0, 124.1, 248.4]],
    ),
    "Boiler 1": PerformanceCurve(fuel=[27.2, 149.5, 271.7], heat=[25, 137.5, 250]),
    "Boiler 2": PerformanceCurve(fuel=[22.7, 125, 227.3], heat=[20, 110, 200]),
    "Boiler 3": PerformanceCurve(fuel=[65.2, 358.7, 652.2], heat=[60, 330, 600]),
    "Boiler 4": PerformanceCurve(fuel=[51.1, 281.3, 511.4], heat=[45, 247.5, 450]),
}

UNITS: dict[str, dict[str, Any]] = {
    "Gen 1": {"power_bus": "1", "ramp_up": 288, "ramp_down": 275},
    "Gen 2": {"power_bus": "8", "ramp_up": 144, "ramp_down": 110},
    "Gen 3": {"power_bus": "11", "ramp_up": 54, "ramp_down": 45},
    "Gen 4": {"power_bus": "13", "ramp_up": 72, "ramp_down": 80},
    "CHP-1d": {"power_bus": "5", "zones": "Zone 2", "ramp_up": 50, "ramp_down": 80},
    "CHP-2d": {"power_bus": "2", "zones": "Zone 1", "ramp_up": 50, "ramp_down": 50},
    "Boiler 1": {"zones": "Zone 1"},
    "Boiler 2": {"zones": "Zone 1"},
    "Boiler 3": {"zones": "Zone 2"},
    "Boiler 4": {"zones": "Zone 2"},
}
