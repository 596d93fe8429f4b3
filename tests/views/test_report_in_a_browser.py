"""The report as a reader meets it: in a real browser, with the network off."""

import re

import attrs
import browsers
import numpy as np
import oracle
import pyproj
import pytest
import shapely

import msnkit

pytest.importorskip("playwright.sync_api", reason="the test extra is not installed")

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
MARKUP = ['<img src=x onerror="document.title=1">', "</script><b>bold</b>", "<!-- & {{ 7 }}", "A" * 90]


@pytest.fixture(scope="module")
def browser():
    if browsers.program() is None:
        pytest.skip("no Chromium or Chrome is installed; name one in MSNKIT_TEST_BROWSER")
    with browsers.launched() as launched:
        yield launched


@pytest.fixture(scope="module")
def reports():
    """The page of each result, so that one that several tests visit is made once."""
    return {}


@pytest.fixture
def visit(browser, reports, tmp_path):
    """Open a result's report. Any complaint in the console, or any request, fails the test."""
    contexts, faults, file = [], [], tmp_path / "report.html"

    def visit(result, viewport=DESKTOP, scripts=True):
        if result not in reports:
            msnkit.save(result, file)
            reports[result] = file.read_bytes()
        file.write_bytes(reports[result])
        contexts.append(browser.new_context(viewport=viewport, offline=True, java_script_enabled=scripts))
        page = contexts[-1].new_page()
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda one: one.url.startswith(("data:", file.as_uri())) or faults.append(one.url))
        page.goto(file.as_uri())
        if scripts:
            page.wait_for_selector("#panel h3")
        return page

    visit.file = file
    yield visit
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("field"), np.random.default_rng(5).uniform(0, 0.1, (13, 2))
    ids = [*MARKUP, *(f"P{n}" for n in range(4, 10)), "<i>R</i>", "R2", "R3"]
    lines = [
        '"{}",{},{}\n'.format(name.replace('"', '""'), y - 33.9, x - 71.8)
        for name, (x, y) in zip(ids, rows, strict=True)
    ]
    for name, some in (("t.csv", lines[:10]), ("r.csv", lines[10:])):
        (folder / name).write_text("id,lat,lon\n" + "".join(some))
    zones = {
        "keep_out": shapely.box(-71.78, -33.88, -71.76, -33.86),
        "terrain": shapely.box(-71.71, -33.9, -71.7, -33.89),
    }
    scenario = msnkit.load_scenario(
        targets=folder / "t.csv", receivers=folder / "r.csv", rho0="1.3nmi", crs="EPSG:4326", **zones
    )
    return msnkit.solve(scenario, add_sources=2, gap=0.05)


def cells(page, table):
    return page.eval_on_selector_all(
        f"{table} tbody tr", "rows => rows.map(r => [...r.cells].map(c => c.firstChild.textContent))"
    )


def is_shown_as(text, true):
    if text[0] in "<>":
        return true < float(text[1:]) if text[0] == "<" else true > float(text[1:])
    return abs(float(text) - true) <= 5.01e-4


def scored(result, rows):
    """Each target's probability with only these of the result's sensors, by the oracle."""
    bare = attrs.evolve(result.scenario, receivers=None, receiver_ids=None, sources=None, source_ids=None, lose=0)
    sides = (
        [result.layout.positions[n] for n in rows if result.sensors[n].role == role] for role in ("source", "receiver")
    )
    return oracle.probabilities(bare, *sides)


def choose(page, table, name):
    page.locator(f"#{table}").get_by_role("button", name=name, exact=True).click()
    assert page.inner_text("#panel h3") == name


def check_every_choice(page, result):
    ids, everyone = [sensor.id for sensor in result.sensors], range(len(result.sensors))
    pairs = [
        (s, r)
        for s in everyone
        for r in everyone
        if (result.sensors[s].role, result.sensors[r].role) == ("source", "receiver")
    ]
    alone, whole = {(ids[s], ids[r]): scored(result, [s, r]) for s, r in pairs}, scored(result, everyone)
    for row, name in enumerate(result.scenario.target_ids):
        choose(page, "targets", name)
        assert is_shown_as(page.inner_text("#panel b").split(",")[0], result.probabilities[row])
        listed = cells(page, "#panel")
        expected = sorted((pair for pair in alone if alone[pair][row] >= 1e-3), key=lambda pair: -alone[pair][row])
        assert [tuple(one[:2]) for one in listed] == expected
        assert all(is_shown_as(text, alone[source, receiver][row]) for source, receiver, text in listed)
    for row, name in enumerate(ids):
        choose(page, "sensors", name)
        without = scored(result, [n for n in everyone if n != row])
        assert float(page.inner_text("#panel b")) == pytest.approx(without.mean(), rel=1e-3)
        exposed = re.search(r"(\d+) \w+ would (no longer|fall below)", page.inner_text("#panel"))
        assert int(exposed[1] if exposed else 0) == ((whole >= 0.5) & (without < 0.5)).sum()
        listed = cells(page, "#panel")
        assert len(listed) == (whole - without >= 1e-3).sum()
        for target, before, after in listed:
            place = result.scenario.target_ids.index(target)
            assert is_shown_as(before, whole[place])
            assert is_shown_as(after, without[place])


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
@pytest.mark.slow
def test_a_briefing(visit, result, viewport):
    page = visit(result, viewport)
    protected = (oracle.probabilities(result.scenario, result.added_sources) >= 0.5).sum()
    assert 0 < protected < 10
    assert f"{protected} of 10 targets protected" in page.inner_text("#answer")
    assert "Proved" in page.inner_text("#certificate")
    assert "20% shorter" in page.inner_text("#fragility")
    assert page.locator("#map").bounding_box()["y"] < 0.7 * viewport["height"]
    assert len(cells(page, "#panel")) == 10 - protected
    check_every_choice(page, result)
    choose(page, "targets", MARKUP[-1])
    assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
    cut = "all => all.filter(e => e.getClientRects().length > 1 || e.getBoundingClientRect().right > innerWidth).length"
    assert page.eval_on_selector_all(".sortable td:not(:first-child) > *", cut) == 0
    assert not re.search(r"\d{12}", page.inner_text("body"))
    assert page.locator("main :is(td, h3) :is(img, b, i)").count() == 0
    assert page.title().startswith("Sonar plan")


@pytest.mark.slow
def test_tracks_in_a_plan_for_a_loss_drift_and_bad_days(visit):
    tracks = np.random.default_rng(2).uniform(0, 4, (4, 3, 2))
    effects = {"lose": 1, "drift": 0.05, "range_factors": (0.8, 1.2), "direct_blast": 0.1}
    scenario = msnkit.Scenario(
        tracks=tracks, sources=[(1, 1), (3, 3)], receivers=[(1, 3), (3, 1), (2, 2)], rho0=1, **effects
    )
    result = msnkit.evaluate(scenario)
    page = visit(result)
    check_every_choice(page, result)
    assert page.is_checked("input[name=tracks]")
    assert "even if the sensors drift up to 0.05" in page.inner_text("#answer")


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.locator("#map").screenshot()


@pytest.mark.slow
def test_the_map_pans_zooms_and_has_layers(visit, result):
    page = visit(result)
    seen = [picture(page)]
    for layer in ("coverage", "land", "zones", "targets", "sensors", "names"):
        page.uncheck(f"input[name={layer}]")
        seen.append(picture(page))
        page.check(f"input[name={layer}]")
    page.click(".leaflet-control-zoom-in")
    seen.append(picture(page))
    page.drag_and_drop("#map", "#map", source_position={"x": 300, "y": 200}, target_position={"x": 400, "y": 250})
    seen.append(picture(page))
    assert len(set(seen)) == len(seen)


def test_a_click_on_the_map_chooses_what_is_there(visit):
    scenario = msnkit.Scenario(targets=[(0, 0), (-4, -4), (4, 4)], sources=[(0, 0)], receivers=[(0, 2)], rho0=1)
    page = visit(msnkit.evaluate(scenario))
    box = page.locator("#map").bounding_box()
    unit = box["height"] / 8.8  # The field, and a margin of a tenth.
    for x, y, name in ((4, 4, "T3"), (0, 2, "R1"), (2, -3, "2 unprotected targets"), (0, 0, "T1")):
        page.mouse.click(box["x"] + box["width"] / 2 + x * unit, box["y"] + box["height"] / 2 - y * unit)
        assert page.inner_text("#panel h3") == name
    page.locator("#panel p", has_text="Also here").get_by_role("button").click()
    assert page.inner_text("#panel h3") == "S1"


@pytest.mark.slow
def test_tables_sort_and_give_degrees_and_minutes(visit, result):
    page, table = visit(result), result.to_dict()["targets"]
    for heading, key in (("Latitude", "lat"), ("Longitude", "lon"), ("Probability", "probability")):
        for reverse in (False, True):
            page.click(f"#targets th:text('{heading}')")
            expected = [one["id"] for one in sorted(table, key=lambda one: one[key], reverse=reverse)]
            assert [row[0] for row in cells(page, "#targets")] == expected
    page.fill("#targets-find", "p7")
    [(_, _, latitude, longitude)] = cells(page, "#targets")
    for text, letter, true in ((latitude, "S", table[7]["lat"]), (longitude, "W", table[7]["lon"])):
        degrees, minutes = re.fullmatch(rf"(\d+)\u00b0([\d.]+)\u2032{letter}", text).groups()
        assert -int(degrees) - float(minutes) / 60 == pytest.approx(true, abs=1e-5)


@pytest.mark.slow
def test_new_sensors_in_minutes_protect_what_the_page_says(visit, write):
    """The source stands a hair outside its range, which a thousandth of a minute would cross."""
    write("t.csv", "lon,lat\n3.2,56.5\n")
    write("r.csv", "lon,lat\n3.2,56.51\n")
    rho0 = pyproj.Geod(ellps="WGS84").inv(3.2, 56.5, 3.2, 56.51)[2]
    write("site.csv", "lon,lat\n3.2,56.4899990\n")
    files = {"targets": "t.csv", "receivers": "r.csv", "sites": "site.csv"}
    result = msnkit.solve(msnkit.load_scenario(**files, rho0=f"{rho0 * 1.00002}m"), model="definite")
    assert result.value == 0  # At 56 29.400 N, which is the site to three decimals, it would detect.
    page = visit(result, PHONE)
    _, latitude, longitude, _ = cells(page, "#sensors")[0]
    written = [re.match(r"(\d+)\u00b0([\d.]+)", text).groups() for text in (longitude, latitude)]
    position = [int(degrees) + float(minutes) / 60 for degrees, minutes in written]
    scores = msnkit.score(result.scenario, [[position], [(3.2, 56.49)]], model="definite", limits=False)
    assert scores.tolist() == [0, 1]
    assert "in minutes, the new sensors score 0 " in page.inner_text("main")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.slow
def test_on_paper_or_without_scripts_a_picture_stands_in_for_the_map(visit, result):
    printed, plain = visit(result), visit(result, scripts=False)
    assert (printed.is_visible("#picture"), printed.is_visible("#map")) == (False, True)
    printed.emulate_media(media="print")
    for page in (printed, plain):
        assert (page.is_visible("#picture"), page.is_visible("#map")) == (True, False)
        assert all(name in page.inner_text("#targets") for name in MARKUP)


@pytest.mark.slow
def test_paper_gets_every_sensor_and_every_unprotected_target(visit):
    result = msnkit.evaluate(msnkit.Scenario(**oracle.uniform(400, 210, side=30), sources=[(15, 15)]))
    page = visit(result)
    assert [len(cells(page, name)) for name in ("#sensors", "#targets")] == [200, 200]
    for _ in range(2):
        page.click("#targets th:text('Probability')")
    page.fill("#targets-find", "T12")
    on_screen = cells(page, "#targets")
    page.evaluate("""addEventListener("beforeprint", () => (window.printed = ["#sensors", "#targets"].map(
        (table) => [...document.querySelectorAll(`${table} tbody button`)].map((name) => name.textContent))))""")
    page.pdf()
    sensors, targets = page.evaluate("window.printed")
    missed = np.array(result.scenario.target_ids)[oracle.probabilities(result.scenario) < 0.5]
    assert 200 < len(missed) < 400
    assert (len(sensors), sorted(targets)) == (211, sorted(missed))
    assert cells(page, "#targets") == on_screen


@pytest.mark.slow
def test_a_budget_has_both_charts(visit):
    scenario = msnkit.Scenario(**oracle.uniform(6, 0, side=4), standoff=0.2)
    result = msnkit.solve(scenario, budget=5, source_cost=2, receiver_cost=1, gap=0.3)
    page = visit(result, PHONE)
    assert page.locator("figure svg").count() == 2
    assert sorted(row[:2] for row in cells(page, "#mixes")) == [["1", "3"], ["2", "1"]]
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.slow
def test_a_hundred_thousand_targets(visit):
    scenario = msnkit.Scenario(**oracle.uniform(100_000, 8), sources=[(3, 3), (7, 7)])
    page = visit(msnkit.evaluate(scenario))
    assert visit.file.stat().st_size < 10e6
    assert page.locator("body *").count() < 5000  # What keeps it quick: no element for each target.
    page.fill("#targets-find", "T99999")
    choose(page, "targets", "T99999")
    assert is_shown_as(page.inner_text("#panel b").split(",")[0], oracle.probabilities(scenario)[99_998])


@pytest.mark.slow
@pytest.mark.parametrize("viewport", [DESKTOP, PHONE])
def test_an_area_is_briefed_in_sizes(visit, viewport):
    pair = dict.fromkeys(("sources", "receivers"), shapely.Point(30, 20))
    scenario = msnkit.load_scenario(targets=shapely.box(0, 0, 60, 40), rho0=10, crs="planar", **pair)
    page = visit(msnkit.evaluate(scenario, model="definite", objective="covered"), viewport)
    assert re.match(r"2,0[89]\d of 2,400 square units unprotected", page.inner_text("#panel h3"))
    choose(page, "sensors", "S1")
    assert re.search(r"31\d square units would no longer be protected", page.inner_text("#panel"))
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert (page.locator("#targets").count(), "T1-" in page.inner_text("body")) == (0, False)
