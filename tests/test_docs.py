import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_the_readme_example_runs():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    names = {}
    exec(code, names)
    assert names["result"].status == "optimal"


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
def test_the_examples_of_the_api_page_fit_together():
    """Each builds on the first. Those on snapshots, which stand alone, are left out."""
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    page = page[: page.index("## Snapshots")] + page[page.index("### Editing a unit") :]
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(code, names)
    assert {"Engine", "Boiler", "Main"} <= set(names["n"].c.links.static.index)


def run_examples(page):
    names, text = {}, (ROOT / "docs" / page).read_text("utf-8")
    for code in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(code, names)
    return names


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
    assert {"Service", "One stack"} <= set(limits.index)


@pytest.mark.slow
def test_the_examples_of_the_daily_page_fit_together():
    names = run_examples("daily.md")
    assert names["to_buy_back"].index.unique("snapshot").hour.tolist() == [14, 15, 16]
    assert len(names["result"].days) == 2
