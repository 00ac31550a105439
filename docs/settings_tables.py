"""Write the tables of settings in the manual from their declarations."""

import re
from pathlib import Path

from pypsa_chp.network.schema.limit_settings import LIMIT_SETTINGS
from pypsa_chp.network.schema.payments import PAYMENT_ARGUMENTS
from pypsa_chp.network.schema.reserve_settings import RESERVE_SETTINGS
from pypsa_chp.network.schema.settings import REQUIRED, Setting
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.network.schema.zone_settings import ZONE_SETTINGS

PAGES = [
    Path(__file__).with_name(name) for name in ("api.md", "limits.md", "money.md", "reserves.md")
]
_DECLARED = {
    "add_unit": UNIT_SETTINGS,
    "add_heat_zone": ZONE_SETTINGS,
    "add_limit": LIMIT_SETTINGS,
    "add_payment": PAYMENT_ARGUMENTS,
    "add_reserve": RESERVE_SETTINGS,
}
_TABLE = re.compile(r"(<!-- settings of (\w+),[^\n]*\n).*?(<!-- end -->)", re.DOTALL)


def _table(declared: dict[str, Setting]) -> str:
    rows = ["| Setting | Unit | Default | Valid values | Meaning |", "|---|---|---|---|---|"]
    for name, setting in declared.items():
        default = "required" if setting.default is REQUIRED else setting.default
        cells = (f"`{name}`", setting.unit, str(default), setting.accepts, setting.meaning)
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def with_current_tables(page: str) -> str:
    return _TABLE.sub(lambda old: f"{old[1]}\n{_table(_DECLARED[old[2]])}\n\n{old[3]}", page)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_current_tables(page.read_text("utf-8")), "utf-8")
