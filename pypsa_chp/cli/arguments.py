"""The commands and their options. Nothing slow is imported here."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from pathlib import Path

from pypsa_chp import __version__

_AUCTION = {"price-floor": -500, "price-cap": 4000, "price-tick": 0.01, "volume-tick": 0.1}
_AUCTION |= {"max-points": 200, "max-blocks": 24}


def _number(
    least: float, *, strict: bool = False, below: float = math.inf
) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value < below or (strict and value == least):
            wanted = f"above {least:g}" if strict else f"of at least {least:g}"
            wanted += f" and below {below:g}" if math.isfinite(below) else ""
            raise argparse.ArgumentTypeError(f"must be a number {wanted}, not {text!r}")
        return value

    return parse


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)


def _horizon(text: str) -> float | str | None:
    words = {"auto": "auto", "none": None}
    try:
        return words[text.lower()] if text.lower() in words else _number(0, strict=True)(text)
    except argparse.ArgumentTypeError as error:
        raise argparse.ArgumentTypeError(f"{error}; it can also be auto or none") from None


def _variation(text: str) -> tuple[str, list[str]]:
    cell, equals, listed = (part.strip() for part in text.rpartition("="))
    values = [value.strip() for value in listed.split(",")]
    if not (equals and "." in cell and all(values)):
        raise argparse.ArgumentTypeError(f"must be like Town.storage=400,800, not {text!r}")
    if len(set(values)) < len(values):
        raise argparse.ArgumentTypeError(f"has a value twice in {text!r}")
    return cell, values


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pypsa-chp",
        description="Schedule combined heat and power plants with PyPSA.",
        epilog="To start: pypsa-chp init town; pypsa-chp solve town --out results",
    )
    parser.add_argument("--version", action="version", version=f"pypsa-chp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        added = commands.add_parser(name, help=summary, description=description)
        added.add_argument(
            "-v", "--verbose", action="store_true", help="show the solver's log and tracebacks"
        )
        return added

    init = command("init", "write a small example system to edit")
    init.add_argument(
        "path", metavar="DIR", type=Path, help="folder for CSV tables, or a name ending in .xlsx"
    )

    solve = command("solve", "schedule a system, and write a report, a workbook and the schedule")
    solve.add_argument(
        "paths",
        metavar="INPUT",
        nargs="+",
        type=Path,
        help="a folder of CSV, an .xlsx workbook or a .nc file; several are compared",
    )
    solve.add_argument(
        "--vary",
        metavar="NAME.COLUMN=A,B",
        type=_variation,
        action="append",
        default=[],
        help="solve with each of these values in a cell of the tables, as in Town.storage=400,800; "
        "x1.1 multiplies; repeat the option for every combination",
    )
    _add_solver_options(solve)
    _add_period_options(solve)
    _add_state_options(solve)
    solve.add_argument(
        "--position",
        metavar="FILE",
        type=Path,
        help="a series of the MW that are sold, or bids.csv to clear at the market's prices",
    )
    _add_market_options(solve, with_premium=True)
    solve.add_argument(
        "--mode",
        type=lambda text: text.replace("-", "_"),
        choices=["joint", "heat_led"],
        default="joint",
        help="schedule heat and power together (default), or heat first",
    )
    solve.add_argument(
        "--horizon",
        metavar="HOURS",
        type=_horizon,
        default="auto",
        help="hours that each rolling window keeps, 'none' for one solve, or 'auto' (default)",
    )
    solve.add_argument(
        "--lookahead",
        metavar="HOURS",
        type=_number(0),
        help="how far each window looks ahead (default: chosen from the plant)",
    )
    solve.add_argument(
        "--no-bound",
        dest="bound",
        action="store_false",
        help="skip the proof of a rolling run's gap",
    )
    solve.add_argument(
        "--no-prices", dest="prices", action="store_false", help="skip the marginal prices"
    )
    solve.add_argument(
        "--n-minus-1", action="store_true", help="keep the grid within limits if any branch fails"
    )

    bid = command("bid", "write the orders for one day's auction")
    _add_trading_options(bid, with_premium=False)
    bid.add_argument(
        "--contracts", metavar="FILE", type=Path, help="for bids.json: an id per period, in order"
    )
    for field in ("auction-id", "portfolio", "area-code"):
        bid.add_argument(f"--{field}", metavar="TEXT", default="", help="for bids.json")

    backtest = command("backtest", "bid, clear and run day by day, without knowing the future")
    _add_trading_options(backtest, with_premium=True)
    backtest.add_argument(
        "--lookahead-days",
        metavar="DAYS",
        type=_number(0),
        default=3,
        help="how far each plan looks past the day of delivery (default: 3)",
    )
    for option, meaning in (
        ("--planned-outages", "all outages are known in advance, and none comes as a trip"),
        ("--known-loads", "take each day's real loads as their forecast"),
    ):
        backtest.add_argument(option, action="store_true", help=meaning)
    backtest.add_argument(
        "--no-comparison",
        dest="comparison",
        action="store_false",
        help="do not also solve with fixed volumes and with perfect foresight",
    )

    verify = command("verify", "check the schedule in a solved file against every limit")
    verify.add_argument("path", metavar="FILE.nc", type=Path, help="a solved network")

    export = command("export", "write a network that plain PyPSA solves to the same optimum")
    export.add_argument(
        "path", metavar="INPUT", type=Path, help="a .nc file, an .xlsx workbook or a folder of CSV"
    )
    export.add_argument(
        "-o", "--out", metavar="FILE.nc", type=Path, required=True, help="the file to write"
    )

    _add_solver_options(command("study", "solve the paper's four cases on the IEEE 30-bus system"))
    return parser


def _add_solver_options(parser: argparse.ArgumentParser) -> None:
    _add_run_options(parser)
    parser.add_argument(
        "--gap",
        type=_number(0, below=1),
        default=1e-3,
        help="relative gap to prove (default: 0.001, which is 0.1 %%)",
    )
    parser.add_argument(
        "--absolute-gap",
        metavar="MONEY",
        type=_number(0),
        help="also stop once the cost is proven to be within this sum of the optimum",
    )
    parser.add_argument(
        "--search",
        choices=["auto", "solver"],
        default="auto",
        help="'solver' leaves all branching to the solver",
    )
    parser.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=_number(0, strict=True),
        help="stop then with the best schedule found",
    )
    parser.add_argument(
        "--solver", metavar="NAME", help="a solver of linopy (default: PyPSA's, which is highs)"
    )


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--out", metavar="DIR", type=Path, required=True, help="folder for the results"
    )
    parser.add_argument(
        "--threads",
        metavar="COUNT",
        type=_count,
        help="the most threads and processes that work at once (default: one per core)",
    )


def _add_period_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--start",
        metavar="TIME",
        help="local time to start at, like 2025-01-01 or 2025-01-01T06:00",
    )
    parser.add_argument(
        "--end",
        metavar="TIME",
        help="local time to stop at, which is not included: January ends at 2025-02-01",
    )


def _add_state_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--after", metavar="RESULT", type=Path, help="an earlier --out or solved.nc to go on from"
    )
    parser.add_argument(
        "--measured", metavar="FILE", type=Path, help="a table of what units and stores begin with"
    )


def _add_market_options(parser: argparse.ArgumentParser, with_premium: bool) -> None:
    parser.add_argument("--market", metavar="NAME", help="which market, if there are several")
    if with_premium:
        parser.add_argument(
            "--premium",
            metavar="MONEY",
            type=_number(0),
            default=10,
            help="lost per MWh of imbalance, unless the market has its own prices (default: 10)",
        )


def _add_trading_options(parser: argparse.ArgumentParser, with_premium: bool) -> None:
    parser.add_argument(
        "path", metavar="INPUT", type=Path, help="a folder of CSV, an .xlsx workbook or a .nc file"
    )
    _add_run_options(parser)
    _add_period_options(parser)
    parser.add_argument(
        "--forecast",
        metavar="FILE",
        type=Path,
        help="series of forecast, past price and loads (default: the table 'forecasts')",
    )
    parser.add_argument(
        "--kind",
        choices=["auto", "plan", "curves", "blocks"],
        default="auto",
        help="fixed volumes, a curve per period, or an exclusive group of whole days",
    )
    _add_state_options(parser)
    _add_market_options(parser, with_premium)
    limits = parser.add_argument_group("the exchange's limits")
    for name, default in _AUCTION.items():
        limits.add_argument(f"--{name}", metavar="NUMBER", type=float, help=f"default: {default}")
