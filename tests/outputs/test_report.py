"""The report as headless Chromium shows it."""

import itertools
import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import owlgrid
from owlgrid.text import printable
from owlgrid.v1.solve_pb2 import STATUS_INFEASIBLE
from tests.outputs.farms import AS_BUILT, BARROW, PIPELINE, ROCK, SAND, TRICKY_NAMES, grid_farm

OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
BOXES = "elements => elements.map(element => element.getBoundingClientRect().toJSON())"


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        pytest.skip("needs Chromium, on the PATH or named in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report offline. It may load nothing else, and log no error."""
    page = browser.new_page(viewport={"width": 1100, "height": 1200}, offline=True)
    path, requests, errors = tmp_path / "report.html", set(), []
    page.on("request", lambda request: requests.add(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))

    def open_report(*arguments, **keywords):
        owlgrid.report_html(*arguments, **keywords).save(path)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert (requests, errors) == ({path.as_uri()}, [])


def table(page, title):
    block = page.locator(".block", has=page.get_by_role("heading", name=title)).first
    rows = block.locator("tbody tr").all_inner_texts()
    return [[cell.strip() for cell in row.split("\t")] for row in rows]


def figure(cell):
    return float(cell.replace(",", ""))


def overlap(one, other):
    return all(
        min(one[end], other[end]) - max(one[start], other[start]) > 1
        for start, end in (("left", "right"), ("top", "bottom"))
    )


def test_barrow_as_built_has_its_known_figures(show, evaluated):
    barrow = owlgrid.load_problem(BARROW), owlgrid.load_layout(AS_BUILT)
    problem, design = evaluated(*barrow, monte_carlo_years=50)
    page = show(problem, design)
    assert table(page, "Cost breakdown")[-1][:2] == ["Total", "2,059,528"]
    assert ["Export cable", "HV400", "1", "27.00 km", "12,150,000"] in table(page, "Bill of")
    assert table(page, "Greatest losses")[0][0] == "Export cable S1 \N{EN DASH} PCC"
    simulated = figure(dict(table(page, "Monte Carlo"))["Simulated mean"])
    assert simulated == pytest.approx(design.evaluation.monte_carlo.mean_mwh, abs=0.5)
    assert dict(table(page, "Economics"))["Interest"] == "4%"
    assert dict(table(page, "Rules"))["Clearance"] == "30 m"


def test_the_rows_add_up_with_curtailment_heat_and_parallel_cables(show, evaluated):
    problem, layout = grid_farm(4, 6, 3)
    problem.rules.allow_curtailment, layout.cables[0].type = True, "C2"
    problem, design = evaluated(problem, layout)
    page, cost = show(problem, design), design.evaluation.cost
    causes = {row[0]: figure(row[1]) for row in table(page, "Cost breakdown")[:-1]}
    assert sum(causes.values()) == pytest.approx(cost.total, abs=len(causes))
    assert causes["Energy curtailed"] == 10 * 2500 * 70
    bill = table(page, "Bill of materials")[:-1]
    assert sum(figure(row[4]) for row in bill) == pytest.approx(cost.investment, abs=len(bill))
    assert ["Export cable", "HV", "2", "161.82 km"] in [row[:4] for row in bill]


def test_engineering_prices_add_up_and_are_among_the_assumptions(show, engineered):
    page, cost = show(*engineered), engineered[1].evaluation.cost
    causes = {row[0]: figure(row[1]) for row in table(page, "Cost breakdown")[:-1]}
    assert sum(causes.values()) == pytest.approx(cost.total, abs=len(causes))
    assert (causes["Switch bays"], causes["Turbine equipment"]) == (6e5 / 25, 8e5 / 25)
    assert "Repairs of export cables" in causes
    bill = table(page, "Bill of materials")[:-1]
    assert sum(figure(row[4]) for row in bill) == pytest.approx(cost.investment, abs=len(bill))
    zones = [[ROCK, "2", "1.20 km", "480,000"], [SAND, "1", "0.20 km", "0"]]
    assert table(page, "Cables in zones") == zones
    assert [(row[0], row[3], row[5]) for row in table(page, "Crossings of")] == 2 * [
        (PIPELINE, "500,700", "500,000")
    ]
    rules = dict(table(page, "Engineering rules"))
    assert (rules["Slack"], rules["Approach, exempt from it"]) == ("5%", "250 m")
    assert dict(table(page, "Switchgear"))["Equipment for 66 kV"] == "100,000 per turbine"
    assert "Array voltage: 66 kV." in page.inner_text("#layout")
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)


def test_hovering_shows_details_until_the_pointer_leaves(show, grid):
    page = show(*grid)
    page.locator(".turbine").nth(7).hover()
    assert page.inner_text("#tooltip").startswith("B02\nTurbine, 5 MW")
    box = page.locator(".cable", has_text="A05 \N{EN DASH} A04").evaluate_all(BOXES)[0]
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 + 4)
    assert "Length: 1,000 m\nLoad: 10.0 of 10 MW" in page.inner_text("#tooltip")
    page.mouse.move(0, 0)
    assert page.is_hidden("#tooltip")


def test_names_stay_text(show, tricky):
    problem, design = tricky
    other = owlgrid.Design(design.layout, design.evaluation, TRICKY_NAMES[1])
    page = show(problem, design, compare=other)
    page.locator(".platform").first.hover()
    assert page.inner_text("#tooltip").startswith(TRICKY_NAMES[1])
    assert page.inner_text("h1") == printable(problem.farm.name)
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    assert page.evaluate("window.ran") is None


def test_two_layouts_stand_side_by_side_at_one_scale(show, grid, evaluated):
    problem, layout = grid_farm(4, 6, 3)
    layout.cables[0].type = "C1"
    _, weak = evaluated(problem, layout, "Built")
    page = show(*grid, compare=weak)
    left, right = page.locator("#layout .boundary").evaluate_all(BOXES)
    assert left["right"] < right["left"]
    assert (left["top"], left["width"]) == pytest.approx((right["top"], right["width"]), abs=0.1)
    change = next(row for row in table(page, "Comparison") if row[0] == "Investment")[3]
    assert change == "+100,000"
    assert [row[0] for row in table(page, "Violations")] == ["firm_capacity"]


def test_two_hundred_turbines_have_legible_names_that_cover_nothing(show, large):
    page = show(*large)
    names = page.locator(".names text").evaluate_all(BOXES)
    turbines = page.locator(".turbine").evaluate_all(BOXES)
    assert len(names) > len(turbines) == 210
    assert min(name["height"] for name in names) >= 8
    assert not any(overlap(*pair) for pair in itertools.combinations(names, 2))
    assert not any(overlap(*pair) for pair in itertools.product(names, turbines))


def test_it_fits_a_phone_and_a_few_printed_pages(show, large):
    page = show(*large)
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 5


def test_an_infeasible_case_says_why_and_shows_no_costs(show, grid):
    page = show(grid[0], owlgrid.Result(status=STATUS_INFEASIBLE, message="too few feeders"))
    assert re.search("Infeasible.*Too few feeders", page.inner_text("#layout"), re.DOTALL)
    assert (page.locator(".turbine").count(), page.locator("#figures table").count()) == (24, 0)
