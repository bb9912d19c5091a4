"""The report, in a real browser."""

import itertools
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import haulspec
from haulspec.formats.sheets import Sheet
from haulspec.ir import Placement, Route
from haulspec.report.loading import steps
from haulspec.report.pages import comparison_page, plan_page
from tests.helpers import CASES, LINE, run, solved

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
NAME = "</script><!--<img src=x onerror=alert(1)>{{7*7}}"
SPEC = (
    LINE
    + f"""
site "{NAME}" {{ x: 0 km, y: 10 km }}
vehicle "{NAME}" {{ start: Depot, space: 2 x 1 x 1 m, shift: 07:00..18:00 }}
box "{NAME}" {{ size: 1 x 1 x 1 m, weight: 12 kg }}, box Long {{ size: 9 x 1 x 1 m }}
order "{NAME}" {{ to: "{NAME}", items: {{ "{NAME}": 1 }}, window: 08:00..08:00, service: 10 min }}
order Late {{ to: A, items: {{ "{NAME}": 1 }}, window: 11:00..12:00 }}
order Huge {{ to: B, items: {{ Long: 1 }} }}
"""
)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def opened(browser, folder):
    """Opens HTML text, and afterwards asserts that it caused no error, dialog or request."""
    page, trouble = browser.new_page(viewport={"width": 1200, "height": 900}), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda fault: trouble.append(fault))
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on("request", lambda request: request.url.endswith("/shown.html") or trouble.append(request.url))

    def show(html):
        page.goto(folder("shown.html", html).as_uri())
        return page

    yield show
    page.close()
    assert trouble == []


def report_of(problem, **more):
    return plan_page("day", problem, solved(problem, **more))


def drawn(page):
    """What the first 3D view shows, once it has stood still for two frames."""
    page.locator("canvas").first.scroll_into_view_if_needed()
    page.wait_for_selector(".load output:not(:empty)")
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")


def test_names_stay_text_and_every_part_is_there(opened):
    page = opened(report_of(haulspec.loads(SPEC)))
    assert page.locator("img").count() == 0
    assert page.locator("#routes a").inner_text() == f"{NAME}-1"
    assert "fits no" in page.locator("#unserved").inner_text()
    assert (page.locator("#map .dot").count(), page.locator("#map .unserved").count()) == (4, 1)
    assert page.locator("#timeline .lane i.window").count() == 2
    assert page.locator("#timeline .lane i.wait").get_attribute("title") == "wait at A, 08:24 to 11:00"
    drawn(page)
    page.locator("canvas").hover()
    assert page.locator(".hover").inner_text().startswith(f"{NAME}, loaded as no.")
    assert "100 × 100 × 100 cm, 12 kg" in page.locator(".hover").inner_text()


def test_six_thousand_boxes_turn_zoom_and_follow_the_slider(opened):
    spec = "vehicle V { space: 12 x 2 x 2 m }, box B { size: 20 x 20 x 20 cm }, order O { items: { B: 6000 } }"
    corners = itertools.product(range(0, 12000, 200), range(0, 2000, 200), range(0, 2000, 200))
    load = [Placement(order="O", box="B", at=(x, y, z), size=(200, 200, 200)) for x, z, y in corners]
    page = opened(
        plan_page("full", haulspec.loads(spec), haulspec.Plan(routes=[Route(id="V", vehicle="V", load=load)]))
    )
    pictures = [drawn(page)]
    page.locator(".load input").fill("2500")
    pictures.append(drawn(page))
    assert page.locator(".load output").inner_text() == "2500 of 6000: B, order O"
    page.locator("canvas").hover(position={"x": 5, "y": 5})
    page.mouse.wheel(0, -400)
    page.wait_for_timeout(100)
    pictures.append(drawn(page))
    page.mouse.down()
    page.mouse.move(300, 300)
    page.mouse.up()
    assert len({*pictures, drawn(page)}) == 4


def test_printing_opens_the_sheets_of_one_vehicle(opened):
    page = opened(report_of(haulspec.load(CASES["deliveries"])))
    page.evaluate("() => { window.print = () => dispatchEvent(new Event('beforeprint')) }")
    page.locator("#vehicle-1 button").click()
    page.emulate_media(media="print")
    assert [page.locator(one).is_visible() for one in ("#vehicle-1 .sheet", "#vehicle-0", "#map")] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("case", "shown"), [("drayage", "#yards"), ("rail", "#trains .meter"), ("night-rest", ".lane i.rest")]
)
def test_containers_show_their_yards_trains_and_rests(opened, case, shown):
    assert opened(report_of(haulspec.load(CASES[case]))).locator(shown).first.is_visible()


def test_a_comparison_has_a_bar_for_each_run(opened):
    plan = solved(haulspec.load(CASES["deliveries"]))
    table = Sheet("", ["variant", "status", "cost", "change"], [[NAME, "feasible", 1, 0], ["b", "failed", None, None]])
    page = opened(comparison_page(NAME, table, [plan, None]))
    assert (page.locator("h1").inner_text(), page.locator(".chart .bar").count()) == (NAME, 2)
    assert page.locator(".chart .best").inner_text() == NAME


@pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")
@pytest.mark.parametrize("spec", ["", LINE + "order A { to: A }", *CASES.values()], ids=str)
def test_every_kind_of_plan_has_a_report(spec):
    problem = haulspec.loads(spec) if isinstance(spec, str) else haulspec.load(spec)
    html = report_of(problem, iterations=20).partition("<script>")[0]
    assert ("None" in html, 'id="totals"' in html) == (False, True)


def test_the_sheet_joins_like_boxes_only_where_they_fill_a_block():
    load = [Placement(order="O", box="B", at=at, size=(1, 1, 1)) for at in ((0, 0, 0), (0, 1, 0), (0, 0, 1))]
    assert [(step.first, step.boxes, step.layout) for step in steps(load)] == [(1, 2, "1 × 2 × 1"), (3, 1, "")]


def test_the_command_takes_a_bare_plan_and_shows_violations_first(folder):
    folder(
        "a.haul",
        LINE + "vehicle V { start: Depot }, order A { to: A }, variant short { vehicle V { max_distance: 1 km } }",
    )
    stops = '[{"site": "Depot"}, {"site": "A", "order": "A"}, {"site": "Depot"}]'
    folder(
        "p.json", f'{{"format": 1, "status": "feasible", "routes": [{{"id": "1", "vehicle": "V", "stops": {stops}}}]}}'
    )
    assert run("report", "a.haul", "p.json", "-o", "r.html").exit_code == 0
    assert "drive to Depot, 00:10 to 00:20" in Path("r.html").read_text(encoding="utf-8")
    assert run("report", "a.haul", "p.json", "-o", "r.html", "--variant", "short").exit_code == 1
    assert "breaks the rules" in Path("r.html").read_text(encoding="utf-8")
    folder("b.haul", LINE)
    assert "no plan of this spec" in run("report", "b.haul", "p.json", "-o", "r.html").stderr
