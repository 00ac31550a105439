"""A boiler and its town as tables, for tests that change one of them. `|` ends a line."""

import pytest

from pypsa_chp.errors import InputError
from pypsa_chp.io import read_system

BOILER = {
    "fuels": "name,price|gas,20",
    "zones": "name,demand|North,heat",
    "units": "name,fuel,zones|Boiler,gas,North",
    "points": "unit,fuel,heat|Boiler,0,0|Boiler,100,80",
    "series": "time,heat|2025-01-15 00:00,8|2025-01-15 01:00,16",
}


def write_tables(folder, **tables):
    """A table of None is left out."""
    folder.mkdir(exist_ok=True)
    for name, text in (BOILER | tables).items():
        (folder / f"{name}.csv").unlink(missing_ok=True)
        if text is not None:
            (folder / f"{name}.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return folder


def errors(folder):
    with pytest.raises(InputError) as caught:
        read_system(folder)
    return str(caught.value).splitlines()[1:]
