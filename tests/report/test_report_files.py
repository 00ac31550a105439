import base64
import csv
import html
import json
import re
from xml.etree import ElementTree

import pandas as pd
import plot_networks
import pypsa
import pytest
from matplotlib import pyplot as plt

import pypsa_chp as chp
from pypsa_chp.network.describe.describing import record_result
from pypsa_chp.plot.view import View
from pypsa_chp.report import write_report, write_schedule, write_workbook
from pypsa_chp.report.stepper import stepper_data


@pytest.fixture(scope="module")
def page(odd_names, star, tmp_path_factory):
    """A report on a proven schedule, and on one that has been spoilt."""
    proven, spoilt = odd_names.copy(), star.copy()
    record_result(proven, {"cost": proven.objective, "bound": 2500.0, "gap": 0.04834})
    spoilt.lines.loc["to E", "s_max_pu"] = 1
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report({proven.name: proven, "spoilt": spoilt}, path)
    assert not plt.get_fignums()
    return path


def own_text(page):
    """The page without the plotting library."""
    return re.sub('<script id="plotly">.*?</script>', "", page.read_text("utf-8"), flags=re.S)


def row(text, heading):
    cells = re.search(f'<th scope="row">{heading}</th>(.*)', text)[1]
    return re.findall("<td>(.*?)</td>", cells)


def image_texts(text):
    """The texts of each embedded figure, by its description."""
    found = re.findall(r'<img src="data:image/svg\+xml;base64,(.*?)" alt="(.*?)"', text)
    return {
        html.unescape(name): set(ElementTree.fromstring(base64.b64decode(svg)).itertext())
        for svg, name in found
    }


def test_key_figures_and_gap(page):
    text = page.read_text("utf-8")
    assert row(text, "Cost") == ["2,627", "531"]
    assert row(text, "Saving against the first case") == ["–", "2,096"]
    assert row(text, "Saving as a share") == ["–", "79.79 %"]
    assert row(text, "Proven gap") == ["4.834 %", "none proven"]
    assert row(text, "Highest line loading") == ["–", "130.0 %"]


def test_verification_names_the_broken_limit(page):
    section = re.search(r'id="verification".*?</section>', page.read_text("utf-8"), re.S)[0]
    assert re.findall(r">(Passed|Failed)<", section) == ["Passed", "Failed"]
    assert re.search(r"to E</td><td>2025-01-15 01:00</td><td>130</td><td>100<", section)


def test_the_page_refers_to_nothing_outside(page):
    text = own_text(page)
    assert "default-src 'none'" in text
    assert {link[:5] for link in re.findall(r'(?:src|href)="(.*?)"', text)} == {"data:"}
    assert not re.search(r"https?:|@import|url\(", text)


def test_names_stay_text_in_the_page_and_its_figures(page):
    text = own_text(page)
    assert "&lt;i&gt;Town&lt;/i&gt; &amp; $co^$" in text
    assert "<i>" not in text
    assert "</script><b>" not in text
    assert {"_$\\bad{$ & co", "=1+1"} <= image_texts(text)["Commitment"]


@pytest.mark.slow
def test_each_scenario_gets_a_section(two_futures, tmp_path):
    write_report(two_futures, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall("<h2>Village, scenario (.*?)</h2>", text) == ["usual", "busy"]
    flows = map(json.loads, re.findall('<script type="application/json">(.*?)</script>', text))
    loads = [dict(flow["nodes"][0]["discs"])["load"] for flow in flows]
    assert loads == [[20, 40, 10, 30], [40, 40, 40, 40]]


@pytest.mark.slow
def test_of_many_scenarios_the_cheapest_the_middle_one_and_the_dearest_get_a_section(
    two_futures, tmp_path, monkeypatch
):
    monkeypatch.setattr("pypsa_chp.report.page._MAX_IN_DETAIL", 1)
    monkeypatch.setattr("pypsa_chp.report.figures.images", lambda _: [])
    write_report(two_futures, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall("<h2>Village, scenario (.*?)</h2>", text) == ["usual", "busy"]
    assert "Of the 2 scenarios" in text


def test_a_long_stepper_is_cut_around_the_highest_loading(star):
    n = plot_networks.repeated(star, pd.date_range("2025-01-01", periods=48, freq="h"))
    n.lines_t.p0.loc["2025-01-02 06:00", "to A"] = 150
    # Five lines, and generation and load at six buses, make 17 values a snapshot.
    flow = stepper_data(View(n), max_values=3 * 17)
    assert flow["moments"] == [f"2025-01-02 0{hour}:00" for hour in (5, 6, 7)]
    assert flow["edges"][0]["flow"] == [24, 150, 24]


def test_the_csv_holds_the_schedule_and_no_formula(odd_names, tmp_path):
    write_schedule(odd_names, tmp_path / "schedule.csv")
    header, *rows = csv.reader((tmp_path / "schedule.csv").read_text("utf-8").splitlines())
    assert header == ["snapshot", "unit", "status", "start_up", "fuel", "power", "heat"]
    assert len(rows) == 8
    assert ["2025-01-15 02:00:00", "'=1+1", "1", "1", "10.0", "0.0", "7.5"] in rows
    assert ["2025-01-15 02:00:00", "_$\\bad{$ & co", "1", "0", "25.0", "10.0", "12.5"] in rows


def test_the_csv_has_a_column_for_scenarios(two_futures, tmp_path):
    write_schedule(two_futures, tmp_path / "schedule.csv")
    table = pd.read_csv(tmp_path / "schedule.csv")
    assert table.groupby("scenario")["power"].sum().to_dict() == {"usual": 100, "busy": 160}


@pytest.mark.parametrize("write", [write_report, write_schedule, write_workbook])
def test_a_failure_leaves_the_old_file(write, tmp_path):
    path = tmp_path / "old"
    path.write_text("kept")
    with pytest.raises(chp.InputError, match="no schedule"):
        write(pypsa.Network(), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept"]


def test_a_report_without_units_has_no_figure_of_them(star, tmp_path):
    write_report(star, tmp_path / "report.html")
    text = own_text(tmp_path / "report.html")
    assert image_texts(text) == {}
    titles = re.findall("<h4>(.*?)</h4>", text)
    assert titles == ["Duration curve of the power demand", "Power", "Prices"]


def test_a_missing_folder_is_named(village, tmp_path):
    with pytest.raises(chp.InputError, match="Cannot write .*nowhere"):
        write_schedule(village, tmp_path / "nowhere" / "schedule.csv")
