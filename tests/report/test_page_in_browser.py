"""The report in Chromium, with a real mouse and keyboard.

The figures are those in the docstring of `village`, whose four hours repeat from 1 September.
"""

import base64
import re
import shutil
from xml.etree import ElementTree

import pandas as pd
import plot_networks
import pypsa
import pytest

import pypsa_chp as chp
from pypsa_chp.report import write_report

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium"),
]

CHP, BOILER, ZONE = "_$\\bad{$ & co", "=1+1", "</script><b>$x^$"
DESKTOP, PHONE = {"width": 1200, "height": 900}, {"width": 390, "height": 850}


@pytest.fixture(scope="module")
def open_report(tmp_path_factory):
    """Playwright keeps an event loop running, so it must end before other modules' tests begin."""
    errors = []

    def opened(cases):
        path = tmp_path_factory.mktemp("page") / "report.html"
        write_report(cases, path)
        page = browser.new_page(viewport=DESKTOP)
        page.on("pageerror", errors.append)
        page.goto(path.as_uri())
        return page

    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        expect.set_options(timeout=30_000)
        yield opened
    assert not errors


@pytest.fixture(scope="module")
def autumn(open_report, odd_names):
    hours = pd.date_range("2016-09-01", "2016-12-31 23:00", freq="h")
    n = plot_networks.repeated(odd_names, hours)
    return open_report({"first": n, "second": n})


@pytest.fixture
def page(autumn):
    """The first tab at the width of a desktop, showing all."""
    autumn.set_viewport_size(DESKTOP)
    if not autumn.locator(".case").first.is_visible():
        press(autumn, "first")
    press(autumn, "All")
    return autumn


@pytest.fixture(scope="module")
def troubled(open_report, odd_names, star):
    """A sound case, one with a line over its limit, and one that lacks 2 MWh in its second hour."""
    spoilt = star.copy()
    spoilt.lines.loc["to E", "s_max_pu"] = 1
    cold = pypsa.Network(snapshots=star.snapshots[:2])
    chp.add_fuel(cold, "gas", 10)
    chp.add_heat_zone(cold, "Town", demand=[3, 12], shortage_price=500)
    chp.add_unit(cold, "Boiler", chp.PerformanceCurve([1, 10], heat=[1, 10]), "gas", zones="Town")
    with pytest.warns(UserWarning, match="unserved"):
        chp.optimize(cold)
    return open_report({"sound": odd_names, "spoilt": spoilt, "cold": cold})


def shown(page, selector):
    return page.locator(f".case:not([hidden]) {selector}")


def press(page, name):
    page.locator(f"button:text-is('{name}'):visible").first.click()


def chart(page, title):
    return shown(page, f".plot[aria-label^='{title}']").first


def span(page):
    return [x[:16] for x in chart(page, "Power").evaluate("plot => plot.layout.xaxis.range")]


def go_to(page, day):
    shown(page, "input[type=date]").fill(day)


def point_at(plot, share):
    """Move the mouse to a share of the axis, and return its place on the screen."""
    plot.evaluate("plot => plot.scrollIntoView({ block: 'center' })")
    box = plot.locator(".nsewdrag").bounding_box()
    place = box["x"] + share * box["width"], box["y"] + box["height"] / 2
    plot.page.mouse.move(*place)
    return place


def label(plot, title):
    """The lines of the label under the pointer, once it has this title."""
    lines = plot.locator(".hovertext tspan.line")
    expect(lines.first).to_have_text(title)
    return lines.all_text_contents()[1:]


def expect_moment(page, moment):
    expect(shown(page, ".stepper output")).to_have_text(moment)


def wait_until_charts_fit(page):
    page.wait_for_function(
        """() => [...document.querySelectorAll(".plot")].filter((plot) => plot.clientWidth)
            .every((plot) => plot.querySelector("svg").clientWidth === plot.clientWidth)"""
    )


def test_zooming_from_daily_means_to_an_hour(page):
    heat = chart(page, "Heat in <")
    start = point_at(heat, 30.5 / 122)
    assert label(heat, "Daily mean from 2016-10-01 00:00")[0] == "■ Demand: 22.5 MW"
    page.mouse.down()
    page.mouse.move(start[0] + 30, start[1], steps=2)
    page.mouse.up()
    expect(shown(page, ".toolbar output")).to_have_text("Each step")
    assert span(page)[0].startswith("2016-10-01")
    go_to(page, "2016-10-03")
    point_at(heat, 2.8 / 24)
    assert {"■ Demand: 32 MW", f"■ {BOILER}: 7.5 MW", f"■ {CHP}: 12.5 MW"} <= set(
        label(heat, "2016-10-03 02:00")
    )


def test_the_keyboard_steps_through_the_hours_and_reads_them(page):
    go_to(page, "2016-10-03")
    heat = chart(page, "Heat in <")
    shown(page, ".toolbar button").last.focus()
    for key in ("Tab", "Home", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    expect(heat).to_be_focused()
    assert "■ Demand: 32 MW" in label(heat, "2016-10-03 02:00")
    assert heat.get_attribute("aria-valuetext").startswith("2016-10-03 02:00, Demand: 32 MW")
    for key in ("End", "ArrowRight"):
        page.keyboard.press(key)
    assert "■ Demand: 8 MW" in label(heat, "2016-10-04 00:00")
    slider = shown(page, "input[type=range]")
    slider.press("ArrowRight")
    assert slider.get_attribute("aria-valuetext") == "2016-10-04 01:00"
    shown(page, "summary").press("Enter")
    expect(shown(page, "details li").filter(has_text=f"{CHP}: 40 MW power")).to_be_visible()


def test_a_double_click_shows_all_and_leaves_the_flow_diagram(page):
    go_to(page, "2016-10-03")
    heat = chart(page, "Heat in <")
    place = point_at(heat, 18.5 / 24)
    label(heat, "2016-10-03 18:00")
    page.mouse.click(*place)
    expect_moment(page, "2016-10-03 18:00")
    # Any sooner, and that click would be the first half of the double click.
    page.wait_for_timeout(450)
    place = point_at(heat, 4.5 / 24)
    label(heat, "2016-10-03 04:00")
    page.mouse.dblclick(*place)
    expect(shown(page, "[data-period=all]")).to_have_attribute("aria-pressed", "true")
    assert span(page) == ["2016-09-01T00:00", "2017-01-01T00:00"]
    expect_moment(page, "2016-10-03 18:00")


def test_months_weeks_and_days_are_those_of_the_calendar(page):
    press(page, "Month")
    go_to(page, "2016-12-24")
    assert span(page) == ["2016-12-01T00:00", "2017-01-01T00:00"]
    press(page, "Day")
    assert span(page) == ["2016-12-24T00:00", "2016-12-25T00:00"]
    press(page, "Week")
    assert span(page) == ["2016-12-19T00:00", "2016-12-26T00:00"]
    press(page, "Month")
    press(page, "‹")
    assert span(page) == ["2016-11-01T00:00", "2016-12-01T00:00"]


def test_a_month_of_heat_has_its_total(page):
    """September has 180 times the four hours, with 125 and 7.5 MWh."""
    bars = chart(page, "Heat made in each month")
    point_at(bars, 0.125)
    assert label(bars, "Sep") == [
        *("Total made: 23,850 MWh", f"■ {BOILER}: 1,350 MWh", f"■ {CHP}: 22,500 MWh")
    ]


def test_a_level_is_shown_at_the_time_that_it_belongs_to(page):
    """The tank is full when the hour from 18:00 begins, and empty when it ends."""
    go_to(page, "2016-10-03")
    store = chart(page, "Heat in store")
    for hour, level in ((18, 20), (19, 0)):
        point_at(store, hour / 24)
        assert label(store, f"At 2016-10-03 {hour}:00") == [f"■ {ZONE}: {level} MWh"]


def test_the_legend_hides_a_series(page):
    bars = chart(page, "Heat made in each month")
    entry = bars.locator("..").get_by_role("button", name=BOILER)
    for count in (1, 2):
        entry.click()
        expect(bars.locator(".trace.bars")).to_have_count(count)


def test_tabs_share_their_hour_and_fit_a_window_that_changed_meanwhile(page):
    press(page, "second")
    go_to(page, "2016-11-05")
    chart(page, "Power").press("ArrowRight")
    expect_moment(page, "2016-11-05 01:00")
    page.set_viewport_size({"width": 800, "height": 900})
    press(page, "first")
    wait_until_charts_fit(page)
    expect_moment(page, "2016-11-05 01:00")
    assert span(page) == ["2016-11-05T00:00", "2016-11-06T00:00"]


def test_a_phone_has_wide_charts_fixed_names_and_legible_images(page):
    page.set_viewport_size(PHONE)
    wait_until_charts_fit(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    heat = chart(page, "Heat in <")
    area = heat.locator(".nsewdrag").bounding_box()
    assert area["width"] > 280
    assert heat.locator("../div[@class='legend']").bounding_box()["y"] > area["y"] + area["height"]
    table = shown(page, ".scroll").first
    name = table.locator("tbody th").first
    before = name.bounding_box()["x"]
    assert table.evaluate("table => (table.scrollLeft = 999, table.scrollLeft)") > 50
    assert name.bounding_box()["x"] == before
    images = shown(page, "img").evaluate_all(
        "all => Promise.all(all.map(async (i) => (await i.decode(), [i.currentSrc, i.width])))"
    )
    assert len(images) == 3
    for source, pixels in images:
        svg = base64.b64decode(source.partition(",")[2]).decode()
        points = float(ElementTree.fromstring(svg).get("viewBox").split()[2])
        smallest = min(map(float, re.findall(r"font(?:-size)?:[^;]*?([\d.]+)px", svg)))
        assert smallest * pixels / points >= 9


def test_unserved_heat_has_an_alert_and_a_flag(troubled):
    alerts = troubled.locator(".alert:visible").filter(has_text="unserved")
    expect(alerts).to_contain_text("2 MWh of heat demand go unserved in cold")
    press(troubled, "cold")
    heat = chart(troubled, "Heat in Town")
    expect(heat.locator(".point[style*='rgb(193, 18, 31)']")).to_have_count(1)
    point_at(heat, 0.75)
    assert "■ Unserved heat: 2 MW" in label(heat, "2025-01-15 01:00")


def test_a_broken_limit_has_an_alert_and_a_red_line(troubled):
    alerts = troubled.locator(".alert:visible").filter(has_text="breaks limits")
    expect(alerts).to_contain_text("in spoilt")
    expect(troubled.locator(".violations")).to_contain_text("to E")
    press(troubled, "spoilt")
    for move, loading, red in (("End", 130, 1), ("Home", 65, 0)):
        shown(troubled, "input[type=range]").press(move)
        highest = f"Highest loading: to E at {loading} % of 100 MW"
        expect(shown(troubled, ".highest")).to_have_text(highest)
        expect(shown(troubled, ".edge line[stroke='#c1121f']")).to_have_count(red)


def test_a_tab_says_when_it_lacks_the_chosen_hour(troubled):
    press(troubled, "sound")
    assert shown(troubled, ".zone .name").text_content() == ZONE
    shown(troubled, "input[type=range]").press("End")
    press(troubled, "cold")
    expect(shown(troubled, ".missing")).to_contain_text("does not cover 2025-01-15 03:00")
