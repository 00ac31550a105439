import re
import runpy
from pathlib import Path

import pandas as pd
import pytest

import pypsa_chp as chp

ROOT = Path(__file__).parents[1]
follow = runpy.run_path(str(ROOT / "docs" / "follow.py"))["follow"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_examples(page):
    """The page's Python. Its commands have tests of their own."""
    return follow(f"docs/{page}", lambda _: [])


def test_the_readme_example_runs():
    assert follow("README.md", lambda _: [])["result"].status == "optimal"


def test_the_manual_names_the_public_surface():
    text = " ".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    names = [*chp.__all__, *chp.plot.__all__, *chp.report.__all__, *chp.io.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
def test_the_first_tutorial_gives_the_costs_that_it_names():
    names, page = run_examples("first-plant.md"), (ROOT / "docs/first-plant.md").read_text("utf-8")
    named = [float(text.replace(",", "")) for text in re.findall(r"#.* about ([\d,]+)", page)]
    assert [names["before"].cost, names["after"].cost] == pytest.approx(named, rel=0.01)
    assert Path("report.html").exists()


@pytest.mark.slow
def test_the_tutorial_for_spreadsheets_reads_a_year_and_solves_its_first_hours():
    def shortened(words):
        if "--vary" in words:
            return []
        return [*words, "--end", "2025-01-01T04:00"] if words[0] == "solve" else words

    follow("docs/spreadsheets.md", shortened)
    assert Path("results/report.html").exists()
    meters = pd.read_csv("town/meters.csv", index_col=0)
    assert chp.read_system("town").loads_t.p_set.sum().sum() == pytest.approx(meters.sum().sum())


@pytest.mark.slow
def test_the_examples_of_the_api_and_of_edits_fit_together():
    names = run_examples("api.md")
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/edits.md").read_text("utf-8"), re.S
    ):
        exec(code, names)
    assert chp.optimize(names["n"]).status == "optimal"
    assert {"Engine", "Boiler", "Main"} <= set(names["n"].c.links.static.index)


def test_the_typical_day_stands_for_a_year():
    assert run_examples("time.md")["n"].snapshot_weightings["objective"].sum() == 8760


@pytest.mark.slow
def test_the_guide_quotes_the_diagnosis():
    message = run_examples("no-schedule.md")["message"]
    assert message in " ".join((ROOT / "docs/no-schedule.md").read_text("utf-8").split())


@pytest.mark.slow
def test_the_hook_of_the_guide_shares_the_load():
    heat = chp.schedule(run_examples("own-hook.md")["n"])["heat"]
    assert heat.tolist() == pytest.approx([30, 10] * 2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The period is not a whole year")
def test_the_examples_of_the_money_page_fit_together():
    assert run_examples("money.md")["months"].index.unique("period").month.tolist() == [1, 2]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Attempting to set identical low and high")  # PyPSA's area plot
def test_the_examples_of_the_pypsa_page_fit_together():
    assert run_examples("pypsa.md")["grid"].c.buses.dynamic["v_mag_pu"].min(axis=None) > 0.9


@pytest.mark.slow
def test_the_examples_of_the_limits_page_fit_together():
    limits = run_examples("limits.md")["n"].c.global_constraints.static
    assert {"Service", "One stack"} <= set(limits.index.unique("name"))


@pytest.mark.slow
def test_the_examples_of_the_daily_page_fit_together():
    names = run_examples("daily.md")
    assert names["to_buy_back"].index.unique("snapshot").hour.tolist() == [14, 15, 16]
    assert len(names["result"].days) == 2


@pytest.mark.slow
def test_the_guide_to_long_periods_rolls_with_a_bound(capsys):
    result = run_examples("long-periods.md")["result"]
    assert "Window 2 of 2" in capsys.readouterr().out
    assert result.bound <= result.cost + 1e-6


@pytest.mark.slow
def test_the_guide_to_sizing_builds_a_pump_and_a_store():
    n = run_examples("sizing.md")["n"]
    assert (chp.sizes(n)[["Pump", "Town"]] > 1).all()
    assert chp.verify(n).empty
