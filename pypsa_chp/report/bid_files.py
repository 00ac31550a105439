"""Bids as a table, or as the JSON of Nord Pool's auction. Nothing is sent anywhere."""

from __future__ import annotations

import io
import json
import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from pypsa_chp.errors import InputError, callers_level
from pypsa_chp.report.output import write_text, writing
from pypsa_chp.trading import Bids

VOLUME = "volume bought [MW]"


def write_bids(
    bids: Bids,
    path: str | os.PathLike[str],
    *,
    contracts: Sequence[str] | None = None,
    auction_id: str = "",
    portfolio: str = "",
    area_code: str = "",
) -> None:
    """Write the orders as .csv, .xlsx or Nord Pool's .json. In each, buying is positive.

    Parameters
    ----------
    contracts, auction_id, portfolio, area_code
        For .json: the exchange's id of each period of delivery, in order, and the header's fields.
    """
    if not isinstance(bids, Bids):
        raise InputError(f"Expected the result of chp.bid, not {type(bids).__name__}.")
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
    if suffix == ".csv":
        write_bid_table([bids], path)
    elif suffix == ".xlsx":
        _write_workbook(_in_local_time(bids), path)
    elif suffix == ".json":
        header = {"auctionId": auction_id, "portfolio": portfolio, "areaCode": area_code}
        orders = _nord_pool(bids, contract_ids(len(bids.periods), contracts))
        if contracts is None or not all(header.values()):
            warnings.warn(
                "The exchange will refuse this file until it has contracts, auction_id, portfolio "
                "and area_code. A period without a contract is named by its start.",
                stacklevel=callers_level(),
            )
        write_text(path, json.dumps(header | orders, indent=1))
    else:
        raise InputError(f"{path!r} must end in .csv, .xlsx or .json.")


def write_bid_table(days: Iterable[Bids], path: str | os.PathLike[str]) -> None:
    table = pd.concat(map(_in_local_time, days))
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def contract_ids(periods: int, contracts: Any) -> list[str] | None:
    if contracts is None:
        return None
    ids = list(map(str, contracts)) if pd.api.types.is_list_like(contracts) else [str(contracts)]
    if len(set(ids)) != periods or len(ids) != periods:
        raise InputError(
            f"The delivery has {periods} periods, but contracts has {len(set(ids))} ids."
        )
    return ids


def _in_local_time(bids: Bids) -> pd.DataFrame:
    """Times are text with their offset, which tells apart the hours of a clock change."""
    table = bids.table.rename(columns={"volume": VOLUME})
    for column in ("start", "end"):
        which, times = table[column].factorize()
        if zone := bids.periods.timezone:
            times = times.tz_localize("UTC").tz_convert(zone)
        table[column] = times.map(lambda time: time.isoformat(timespec="minutes"))[which]
    return table


def _write_workbook(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as file:
        page = file.add_worksheet("Bids")
        page.write_row(0, 0, table.columns, file.add_format({"bold": True, "bottom": 1}))
        for column, (_, values) in enumerate(table.items()):
            page.write_column(1, column, values.tolist())
        page.freeze_panes(1, 0)
        page.autofit()
    with writing(path) as scratch:
        scratch.write_bytes(content.getvalue())


def _nord_pool(bids: Bids, contracts: list[str] | None) -> dict[str, Any]:
    table = _in_local_time(bids).rename(columns={VOLUME: "volume"})
    at = bids.periods.starts.get_indexer(bids.table["start"])
    table["contractId"] = table["start"] if contracts is None else [contracts[each] for each in at]
    curves = [
        {"contractId": contract, "curvePoints": own[["price", "volume"]].to_dict("records")}
        for contract, own in table[table["block"] == 0].groupby("contractId", sort=False)
    ]
    group = f"day-{bids.periods.local[0]:%Y%m%d}"
    blocks = [
        {
            "name": f"{group}-{block}",
            "price": own["price"].iloc[0],
            "minimumAcceptanceRatio": 1,
            "linkedTo": None,
            "exclusiveGroup": group,
            "isSpreadBlock": False,
            "periods": own[["contractId", "volume"]].to_dict("records"),
        }
        for block, own in table[table["block"] > 0].groupby("block")
    ]
    return {"curves": curves} | ({"blocks": blocks} if blocks else {})
