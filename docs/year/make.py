"""Write the made-up exports of the tutorial for spreadsheets: python docs/year/make.py"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

HERE, rng = Path(__file__).parent, np.random.default_rng(1)
# The local year begins in the last hour of 2024 in UTC.
days = pd.date_range("2024-12-31", "2025-12-31", name="Date")
winter = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 20) / 365)
cold, wind = lfilter([1], [1, -0.75], rng.normal(0, 0.66, (2, len(days))))

hour = np.arange(24)
morning, noon, evening = (np.exp(-(((hour - at) / 2.5) ** 2)) for at in (7, 11.5, 18))
level = 52 + 14 * winter - 16 * wind - 10 * (days.day_of_week >= 5)
prices = level[:, None] + 25 * morning + 45 * evening - np.outer(32 - 25 * winter, noon)
table = pd.DataFrame(prices + rng.normal(0, 4, prices.shape), days, [f"{h:02}:00" for h in hour])
text = table.to_csv(sep=";", float_format="%.0f", date_format="%d.%m.%Y", lineterminator="\n")
(HERE / "prices.csv").write_text(f"Day-ahead price [EUR/MWh]\nTime zone: UTC\n{text}", "utf-8")

heating = np.clip(0.4 + 0.48 * winter + 0.09 * cold, 0, None)
meters = {"Town [MWh]": 430 + 2100 * heating, "Harbour [MWh]": 130 + 330 * heating}
pd.DataFrame(meters, days).iloc[1:].to_csv(HERE / "meters.csv", float_format="%.0f")
