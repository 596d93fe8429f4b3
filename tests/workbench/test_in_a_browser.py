"""A planner's whole way through the page, with nothing but its own server in reach."""

import json
import zipfile

import browsers
import pytest
from benches import Page

PLATFORMS = "name,lat,lon\n<img src=x onerror=alert(1)>,56.50,3.20\nB,56.53,3.26\nC,56.47,3.30\nD,56.55,3.12"


@pytest.mark.slow
@pytest.mark.skipif(not browsers.program(), reason="there is no Chromium or Chrome")
def test_all_six_steps(bench, write, cli):
    pytest.importorskip("playwright")
    with browsers.launched() as browser:
        user = Page(browser, bench.address)
        page = user.page

        # 1. Inputs: the demo, and then a file of one's own with a zone that is drawn.
        user.press("Try the demo")
        assert "12 targets" in user.text("files")
        user.press("Start afresh")
        page.set_input_files(
            "#chooser", [write("sites.csv", PLATFORMS), write("ears.csv", "lat,lon\n56.51,3.22\n56.48,3.28")]
        )
        user.set("What sites.csv is", "targets")
        user.set("What ears.csv is", "receivers")
        assert "4 targets" in user.text("files")
        user.press("Keep-out zone")
        for x, y in ((20, 400), (120, 400), (120, 500), (20, 500), (20, 400)):
            page.click("#map", position={"x": x, "y": y})
        user.settle()
        assert "Drawn on the map: 1 shape" in user.text("files")

        # 2. Settings.
        user.set("Range of the day", "3")
        assert "needs a unit" in user.text("error")
        user.set("Range of the day", "2km")
        user.set("Sensor model", "exponential")
        user.set("Drift", "50m")

        # 3. A long solve is stopped, and a short one ends by itself.
        user.set("New sources", "12")
        user.set("New receivers", "12")
        user.set("Range of the day", "20m")
        user.press("Solve")
        user.press("Stop")
        page.wait_for_selector("#solve:not(.running)")
        assert page.locator(".handle").count() == 24
        for label, text in (("Range of the day", "2km"), ("New sources", "2"), ("New receivers", "0")):
            user.set(label, text)
        page.get_by_text("The solver", exact=True).click()
        user.set("Gap", "0.02")
        assert user.text("bound") == "\u2013"
        user.solve()
        best, bound = user.text("value"), user.text("bound")
        assert float(best) <= float(bound) < 1

        # 4. Moves by pointer and by keyboard; an illegal one; and one sensor more.
        user.press("Keep this plan")
        user.drag(0, 60, 40)
        assert (float(user.text("value")) < float(best), user.text("bound")) == (True, bound)
        (x, y), box = user.middle(0), page.locator("#map").bounding_box()
        user.drag(0, box["x"] + 70 - x, box["y"] + 450 - y)
        assert user.text("faults") == "S1 is within the keep-out zones."
        assert page.get_by_role("button", name="JSON", exact=True).is_disabled()
        user.press("Undo")
        before = user.text("value")
        page.locator(".handle").first.press("Shift+ArrowLeft")
        user.settle()
        assert user.text("value") != before
        user.press("Receiver")
        page.keyboard.press("Enter")
        page.keyboard.press("Escape")
        user.settle()
        assert user.text("bound") == "\u2013"
        user.press("Remove R3")
        assert user.text("bound") == bound

        # 5. A lock, a reload and the comparison.
        page.get_by_label("Lock S1").check()
        user.settle()
        position = page.get_by_label("Position of S1").input_value()
        user.solve()
        page.reload()
        user.settle()
        assert page.get_by_label("Position of S1").input_value() == position
        assert "With S1 locked" in user.text("lines")
        assert "less than the kept one" in user.text("verdict")
        page.wait_for_selector(".leaflet-image-layer")

        # 6. Downloads.
        value = json.loads(user.download("JSON").read_text())["value"]
        assert value == pytest.approx(float(user.text("value")), abs=1e-4)
        for name in ("Report", "CSV", "GPX", "KML"):
            assert "S2" in user.download(name).read_text("utf-8")
        with zipfile.ZipFile(user.download("Settings and inputs")) as bundle:
            bundle.extractall("elsewhere")
        assert not user.faults
        assert not page.locator('img[src="x"]').count()
    assert "verdict: confirmed" in cli("verify plan.json").out
    assert cli("evaluate --config elsewhere/evaluate.toml --json").json["value"] == pytest.approx(value)
