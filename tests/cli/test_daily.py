"""Days in a row from the tables alone: bid, clear, trip, and go on."""

import json
from dataclasses import asdict

import pandas as pd
import pytest

import pypsa_chp as chp
from pypsa_chp.cli import main
from pypsa_chp.cli.arguments import _AUCTION
from pypsa_chp.io.system.desk_files import read_measurements
from pypsa_chp.trading.orders import Auction

TIMES = pd.date_range("2025-01-15", periods=16, freq="6h")
PRICES = [30, 30, 5, 5, 5, 40, 40, 40, 40, 5, 5, 30, 30, 30, 30, 30]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """A plant of 10 to 50 MW that makes power for 20, and runs 12 hours once it has started."""
    past = pd.date_range("2025-01-07", TIMES[-1], freq="6h")
    expected = pd.Series([30] * 32 + PRICES, past)
    forecasts = pd.DataFrame({"price": expected + past.day % 3 - 1, "forecast": expected})
    tables = {
        "fuels": "name,price\ngas,10",
        "markets": "name,price\nspot,spot",
        "units": "name,fuel,min_up_hours,start_up_cost,initially_on\nPlant,gas,12,100,no",
        "points": "unit,fuel,power\nPlant,20,10\nPlant,100,50",
        "series": pd.Series(PRICES, TIMES, name="spot").to_csv(),
        "forecasts": forecasts.to_csv(),
    }
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant").mkdir()
    for name, text in tables.items():
        (tmp_path / "plant" / f"{name}.csv").write_text(text)

    def command(line, code=0):
        assert main(line.split()) == code
        return "".join(capsys.readouterr())

    return command


def power(folder):
    return pd.read_csv(f"{folder}/schedule.csv")["power"].tolist()


@pytest.mark.slow
def test_two_days_with_a_trip(run, tmp_path):
    run("bid plant --out bids15")
    run("solve plant --end 2025-01-16 --position bids15/bids.csv --out day15")
    assert pd.read_csv("day15/position.csv")["position"].tolist() == [50, 50, 0, 0]

    (tmp_path / "ids.txt").write_text("a\nb\nc\nd\n")
    header = "--contracts ids.txt --auction-id A --portfolio P --area-code DK1"
    run(f"bid plant --start 2025-01-16 --after day15 --out bids16 {header}")
    assert json.loads((tmp_path / "bids16/bids.json").read_text())["curves"][3]["contractId"] == "d"
    day = "--start 2025-01-16 --end 2025-01-17 --after day15"
    run(f"solve plant {day} --position bids16/bids.csv --out day16")
    assert power("day16") == [0, 50, 50, 50]

    outage = "unit,state,start,end\nPlant,outage,2025-01-16 12:00,2025-01-16 18:00"
    (tmp_path / "plant/periods.csv").write_text(outage)
    (tmp_path / "now.csv").write_text("name,on,hours\nPlant,no,0.1")
    rest = "--start 2025-01-16T12:00 --end 2025-01-17 --after day16 --measured now.csv"
    said = run(f"solve plant {rest} --position day16/position.csv --premium 7 --out trip")
    assert "Buy back 300.0 MWh in spot at 2025-01-16 12:00, at up to 50.0 MW." in said
    # Sold for 40: half is bought back for 47, and half made for 20 after a start.
    assert chp.read_network("trip/solved.nc").objective == pytest.approx(300 * (7 - 20) + 100)
    assert "Cost of imbalance" in (tmp_path / "trip/report.html").read_text("utf-8")

    assert "It has to begin within that" in run("bid plant --start 2025-01-18 --after trip -o x", 2)
    stale = "solve plant --start 2025-01-17 --position bids16/bids.csv --out x"
    assert "for other periods" in run(stale, 2)


@pytest.mark.slow
def test_a_backtest_is_reported_beside_foresight(run, tmp_path):
    said = run("backtest plant --end 2025-01-17 --out trial")
    # Two snapshots at 30 and three at 40, each after a start. The forecast is right.
    assert "costs -23,800. That is 0 more than with perfect foresight" in said
    days = pd.read_csv("trial/days.csv", index_col=0)
    assert days["cost"].tolist() == days["perfect foresight"].tolist() == [-5900, -17900]
    page = (tmp_path / "trial/report.html").read_text("utf-8")
    assert "The worst days" in page
    assert "Thu 2025-01-16" in page
    assert not (tmp_path / "trial/checkpoint.bin").exists()


def test_measurements_are_read_as_people_save_them(tmp_path):
    path = tmp_path / "now.csv"
    path.write_text("Name;On;Hours;Output [kW];Level [MWh]\nCHP;ja;2,5;1500;\nTown;;;;310,5\n")
    units = {"CHP": {"on": True, "hours": 2.5, "output": 1.5}}
    assert read_measurements(path) == {"units": units, "stores": {"Town": 310.5}}
    path.write_text("name,on,ouput\nCHP,maybe,3\n")
    with pytest.raises(chp.InputError, match="(?s)Did you mean 'output'.*'maybe' is not yes or no"):
        read_measurements(path)


def test_help_names_the_limits_that_the_bids_use():
    assert {k.replace("-", "_"): v for k, v in _AUCTION.items()} == asdict(Auction())
