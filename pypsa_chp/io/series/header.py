"""Name the columns of a series from the rows above its data: titles, labels, names and units."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.numbers import readings
from pypsa_chp.io.cells.quantities import is_unit, parse_unit
from pypsa_chp.io.cells.rows import Cell, Row
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.times.stated_zone import zone_in_header

UNIT_LABEL = re.compile(
    r"(?i)\W*(units?( of measure(ment)?)?|uom|(maß|mass)?einheit(en)?|enhe[dt]|unité|unidad|yksikkö"
    r"|eenheid|jednost?ka)\W*"
)
_NAME_LABEL = re.compile(r"(?i)\W*(parameter|variable|name|quantity|messgröße|größe|signal)\W*")
_NUMBER_LABEL = re.compile(
    r"(?i):$|\b(id|nr|no|number|station|meter|lat|lon|latitude|longitude|height|altitude)\b"
    r"|höhe|zähler|nummer|breite|länge"
)


@dataclass
class Header:
    """What stands above the data."""

    names: list[str] = field(default_factory=list)
    """One for each column, with its unit. Empty if there is no header."""
    other_names: list[dict[int, str]] = field(default_factory=list)
    """What else the columns can be called, where the header has several rows."""
    rows: list[list[Cell]] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    """The other lines, such as "Time zone: UTC"."""
    span: int = 0
    """As `Row.span`."""


def is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and first[:1] == "#" and not re.match(r"#[#A-Z/]+[!?]?$", first)


def find_header(above: list[Row], first: Row, anchor: int, sheet: Sheet) -> Header:
    """The header over the row `first`, whose time is in the column `anchor`."""

    def beside_time(row: Row) -> list[str]:
        return [as_text(c) for column, c in enumerate(row.cells) if column != anchor and c != ""]

    def holds_units(row: Row) -> bool:
        cells = beside_time(row)
        # "time;W" may as well be the header itself.
        if as_text(row.at(anchor)).isalpha() and all(len(c) == 1 and c.isalpha() for c in cells):
            return bool(UNIT_LABEL.fullmatch(as_text(row.cells[0])))
        mostly = 2 * sum(bool(parse_unit(cell)) for cell in cells) >= len(cells)
        is_labelled = UNIT_LABEL.fullmatch(as_text(row.cells[0]))
        return bool(is_labelled) or all(map(is_unit, cells)) or (mostly and row is block[-1])

    wide = [row for row in above if beside_time(row)]
    # A header may be written as a comment, but a real one comes before any comment.
    wide = [row for row in wide if not is_comment(row)] or [
        row for row in wide if len(row.cells) == len(first.cells)
    ]
    wide = [row for row in wide if not all(re.fullmatch("[-=: ]*", str(c)) for c in row.cells)]
    block = wide[-1:]
    for row in wide[-2::-1]:
        if len(row.cells) < len(block[-1].cells) or len(block) == 20:
            break
        block.insert(0, row)
    titles = [" ".join(map(as_text, row.cells)) for row in above if row not in block[-1:]]
    if not block:
        return Header(titles=titles)

    label = as_text(block[-1].at(anchor))
    has_values = any(map(readings, beside_time(block[-1])))
    if label[:1].isdigit() or (has_values and len(block) > 1 and not _NUMBER_LABEL.search(label)):
        cause = f"{label[:80]!r} is not a date and time" if label else "the time is missing"
        raise InputError(f"{sheet.label}, row {block[-1].number}: {cause}.")
    units = next((row for row in block[::-1] if len(block) > 1 and holds_units(row)), None)
    if units and units is not block[-1] and not UNIT_LABEL.fullmatch(as_text(units.cells[0])):
        units = None
    named = [row for row in block if row is not units]
    width = len(named[-1].cells)

    def texts(*rows: Row) -> dict[int, str]:
        found = {}
        for column in range(width):
            name = " ".join(" ".join(as_text(row.at(column)) for row in rows).split())
            unit = as_text(units.at(column)).strip("[]()") if units else ""
            if unit and (column != anchor or zone_in_header(unit)):
                name = f"{name} [{unit}]".strip()
            found[column] = name
        return found

    def rank(row: Row) -> tuple[bool, bool, bool, int]:
        cells = beside_time(row)
        is_labelled = bool(_NAME_LABEL.fullmatch(as_text(row.cells[0])))
        return len(set(cells)) == len(cells), is_labelled, not any(map(readings, cells)), row.number

    best = max(named, key=rank)
    names = texts(best) if rank(best)[0] else texts(*named)
    names[anchor] = texts(named[-1]).get(anchor, "")
    others = [texts(row) for row in named[::-1]] + [texts(*named)]
    others.append(dict(enumerate(map(as_text, block[-1].cells))))
    return Header(
        list(names.values()), others, [row.cells for row in block], titles, block[-1].span
    )
