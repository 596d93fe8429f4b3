"""What the workbench shows and hands over, checked by the command line and the checker."""

import json
import shutil
import time
import zipfile
from pathlib import Path

import pytest
from benches import Client

import msnkit

CURVE = "range,probability\n0,1\n1,0.8\n2,0.3\n4,0"


def bound(state):
    return state["score"]["bound"]


def confirmed(bench):
    """Download the JSON, and return it once it is seen to be of the layout on the screen, and true."""
    path, state = bench.download("plan.json"), bench.get("state")
    result, found = json.loads(path.read_text()), msnkit.verify(path)
    assert (found.verdict, found.reasons) == ("confirmed", [])
    assert result["value"] == pytest.approx(float(state["score"]["value"]), rel=1e-3)
    ids = {sensor["id"] for sensor in result["added_sources"] + result["added_receivers"]}
    assert ids == {sensor["id"] for sensor in state["sensors"]}
    return result


def repeated(bench, cli, command):
    shutil.rmtree("elsewhere", ignore_errors=True)
    with zipfile.ZipFile(bench.download("plan.zip")) as bundle:
        bundle.extractall("elsewhere")
    return cli(f"{command} --json --config elsewhere/{command.replace('solve', 'settings')}.toml").json


def test_a_value_is_that_of_the_equations(plain):
    plain.set(model="exponential")
    plain.do("add", kind="source", at=[0, 0])
    state = plain.do("put", row=0, text="2, 0")
    legs = [(2, (1, 17**0.5)), (2, (3, 1)), (13**0.5, (18**0.5, 2))]
    missed = [(1 - 0.5 ** ((s * r) ** 0.5 / 1.5)) * (1 - 0.5 ** ((s * q) ** 0.5 / 1.5)) for s, (r, q) in legs]
    assert float(state["score"]["value"]) == pytest.approx(1 - sum(missed) / 3, abs=1e-4)
    assert bound(state) is None
    assert confirmed(plain)["upper_bound"] == 1


def test_a_bound_is_shown_only_for_its_own_question(plain):
    proved = bound(plain.solve())
    assert bound(plain.do("put", row=0, text="1, 2")) == proved
    assert confirmed(plain)["upper_bound"] == pytest.approx(float(proved), abs=1e-4)
    assert bound(plain.set(seed=3)) == proved
    for change in ({"rho0": 2}, {"model__b": 0.1}, {"objective": "min"}, {"standoff": 0.1}, {"count__source": 2}):
        assert bound(plain.set(**change)) is None
        assert bound(plain.do("undo")) == proved
    assert bound(plain.do("add", kind="receiver", at=[5, 5])) is None
    assert bound(plain.do("remove", row=1)) == proved
    assert bound(plain.upload("targets.csv", "id,x,y\nA,0,0\nB,1,0")) is None


def test_a_file_that_changes_on_disk_takes_its_bound_with_it(write):
    pytest.importorskip("uvicorn")
    from msnkit.workbench.server import serving

    files = {"targets": write("t.csv", "x,y\n0,0\n9,0"), "receivers": write("r.csv", "x,y\n1,0")}
    with serving(files | {"rho0": 1}) as address:
        bench = Client(address)
        assert bound(bench.solve())
        write("t.csv", "x,y\n0,0\n0.5,0")
        assert confirmed(bench)["upper_bound"] == 1
        assert bound(bench.get("state")) is None


def test_a_bound_with_locks_says_so_and_goes_with_them(plain):
    plain.set(count__source=2)
    plain.do("add", kind="source", at=[0, 0])
    plain.do("put", row=0, text="-3, -3")
    plain.do("lock", row=0, locked=True)
    state = plain.solve()
    assert [(one["id"], one["locked"]) for one in state["sensors"]] == [("S1", True), ("S2", False)]
    assert state["sensors"][0]["at"] == "-3, -3"
    assert state["score"]["narrow"]
    assert "With S1 locked" in state["score"]["lines"][0]
    assert confirmed(plain)["upper_bound"] == 1
    assert bound(plain.do("put", row=1, text="1, 1")) == bound(state)
    assert bound(plain.do("put", row=0, text="4, 1")) is None
    plain.do("undo")
    assert bound(plain.do("lock", row=0, locked=False)) is None
    assert float(bound(plain.solve())) > float(bound(state))


def test_a_locked_sensor_keeps_its_site_to_itself(plain):
    plain.upload("sites.csv", "x,y\n4,0.5\n-9,-9\n-9,9", "sites")
    plain.do("add", kind="source", at=[1e6, 5e5])
    plain.do("lock", row=0, locked=True)
    plain.set(count__source=2)
    first, second = plain.solve()["sensors"]
    assert first["at"] == "4, 0.5" != second["at"]
    assert "shares its site" in plain.do("put", row=1, text="4, 0.5")["sensors"][1]["fault"]


def test_an_illegal_layout_says_why_and_is_not_handed_over(plain):
    plain.set(standoff=0.5)
    plain.do("add", kind="source", at=[0, 0])
    assert plain.do("put", row=0, text="4, 2.9")["sensors"][0]["fault"] == "is within the stand-off distance of C"
    assert plain.request("/api/download/plan.json").status == 400
    plain.do("lock", row=0, locked=True)
    plain.set(count__source=2)
    assert "S1 is locked, and is within" in plain.refusal("solve")


def test_a_drag_is_one_step_to_undo_and_a_kept_plan_is_scored_alike(plain):
    solved = plain.solve()
    plain.do("keep")
    for step in (1, 2, 3):
        moved = plain.do("move", row=0, at=[step * 1e5, 1e5], dragging=step < 3)
    assert moved["kept"]["rows"][0] == ["Value", moved["score"]["value"], solved["score"]["value"]]
    assert plain.do("undo")["sensors"] == solved["sensors"]
    assert plain.set(rho0=3)["kept"]["verdict"].startswith("The two score the same. Both are scored under")
    assert bound(plain.do("swap")) == bound(solved)


def test_errors_and_notes_lie_beside_their_file(bench):
    [file] = bench.upload("bad.csv", "x,y\n0,0\n1,oops", "targets")["files"]
    [(kind, text)] = file["notes"]
    assert kind == "error"
    assert "oops" in text
    assert "workbench_" not in text
    state = bench.upload("bad.csv", "x,y\n0,0\n1,1")
    assert "2 targets" in state["files"][0]["notes"][0][1]
    assert state["blamed"] == ["rho0"]


def test_the_settings_repeat_a_plan_with_drawings_and_a_table(bench, cli):
    bench.do("go_to", text="0, 0", plain=True)
    for at in ([2e5, 5e5], [5e5, 5e5], [6e5, 7e5]):
        bench.do("draw", what="target", at=at)
    bench.do("draw", what="keep_out", at=[4e5, 4e5, 6e5, 4e5, 6e5, 6e5, 4e5, 6e5])
    bench.upload("receivers.csv", "x,y\n-5,0\n2,2", "receivers")
    bench.upload("my curve, v=2.csv", CURVE)
    assert not bench.set(rho0=3, model="curve", model__file="my_curve__v_2.csv")["error"]
    bench.solve()
    assert repeated(bench, cli, "solve")["added_sources"] == confirmed(bench)["added_sources"]
    bench.do("put", row=0, text="-4, 3")
    edited = confirmed(bench)
    assert "workbench_" not in json.dumps(edited)
    assert repeated(bench, cli, "evaluate")["value"] == pytest.approx(edited["value"], rel=1e-12)
    assert repeated(bench, cli, "solve")["start"]["value"] == edited["value"]


def test_a_result_is_taken_up_again(plain):
    solved = plain.solve()
    result = plain.download("plan.json").read_text()
    plain.do("clear")
    plain.set(rho0=9)
    state = plain.upload("plan.json", result, "settings")
    assert (state["sensors"], state["score"]["value"]) == (solved["sensors"], solved["score"]["value"])


def test_buoy_types(bench, cli):
    bench.upload("t.csv", "x,y\n0,0\n2,0", "targets")
    bench.upload("ranges.csv", "source_type,receiver_type,rho0\nA,B,1", "ranges")
    bench.upload("buoys.csv", "x,y,type\n1,1,B", "sensors")
    bench.set(count__A=1, count__B=1, gap=0.1)
    bench.do("add", kind="B", at=[4e5, 4e5])
    bench.do("lock", row=0, locked=True)
    assert [(one["id"], one["locked"]) for one in bench.solve()["sensors"]] == [("A-1", False), ("B-1", True)]
    assert repeated(bench, cli, "evaluate")["value"] == pytest.approx(confirmed(bench)["value"])


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{"goal": "budget", "budget": 4}, {"goal": "require", "require": 0.9}])
def test_open_counts(plain, goal):
    plain.set(**goal, gap=0.05)
    proved = bound(plain.solve())
    assert confirmed(plain).keys() & {"mixes", "require"}
    assert bound(plain.do("put", row=0, text="2, 2")) == proved
    assert not confirmed(plain).keys() & {"mixes", "require"}
    plain.do("lock", row=0, locked=True)
    state = plain.solve()
    assert (state["error"], state["sensors"][0]["at"]) == ("", "2, 2")


SEA = "ncols 4\nnrows 3\nxllcorner 3\nyllcorner 56\ncellsize 0.02\n-9 -9 -9 5\n-9 -9 -9 5\n-9 -9 -9 -9\n"
WATCHED = {
    "area": ("a.wkt", "POLYGON ((3 56, 3.06 56, 3.06 56.04, 3 56))", "targets"),
    "tracks": ("t.csv", "track,lon,lat\na,3,56\na,3.05,56.03\nb,3.04,56\nb,3.05,56.01", "tracks"),
    "grid": ("sea.asc", SEA, "targets+terrain"),
}


@pytest.mark.slow
@pytest.mark.parametrize("watched", WATCHED)
def test_every_kind_of_input_is_solved_stopped_and_shown(bench, watched):
    bench.upload(*WATCHED[watched])
    assert not bench.set(rho0="1km", time_limit=600)["error"]
    assert bench.do("solve")["progress"]
    bench.do("stop")
    assert len(bench.finished()["sensors"]) == 5
    state = bench.do("put", row=0, text="56 01.2 N 3 01.8 E")
    assert state["sensors"][0] == {"id": "S1", "at": "56.02, 3.03", "locked": False, "fault": ""}
    assert bench.get("surface", {"sheet": state["sheet"], "view": [0, 0, 1e6, 1e6], "quick": True})["coverage"]
    assert msnkit.verify(bench.download("plan.json"), time_limit=2).verdict != "refuted"
    assert "<Placemark>" in Path(bench.download("plan.kml")).read_text()


def test_a_change_of_question_abandons_a_solve(plain):
    plain.set(count__source=9, count__receiver=9, gap=0, rho0=0.2, standoff=0.5, time_limit=600)
    assert plain.do("solve")["progress"]
    state = plain.set(rho0=2)
    assert (state["progress"], state["sensors"]) == (None, [])


def test_a_system_for_the_zones_never_moves_a_drawn_one(plain):
    plain.do("draw", what="keep_out", at=[0, 0, 1e5, 0, 1e5, 1e5])
    assert "would move the drawn zones" in plain.set(keep_out_crs="EPSG:32631")["error"]


def test_an_illegal_layout_that_beats_the_bound_is_not_shown_with_it(plain):
    plain.set(standoff=3)
    proved = bound(plain.solve())
    state = plain.do("put", row=0, text="4, 1")
    assert float(state["score"]["value"]) > float(proved)
    assert bound(state) is None
    assert not any("Proved" in line for line in state["score"]["lines"])
    assert bound(plain.do("undo")) == proved


def test_a_tab_that_is_behind_neither_edits_nor_downloads_another_plan(plain):
    seen = plain.solve()["revision"]
    now = plain.set(rho0=3)["revision"]
    assert "another tab" in plain.refusal("remove", row=0, seen=seen)
    assert "another tab" in plain.refusal("keep", seen=seen)
    assert plain.request("/api/download/plan.json", {"seen": seen}).status == 400
    assert plain.request("/api/download/plan.json", {"seen": now}).status == 200


def test_a_solve_shows_its_own_best_layout_in_place_of_the_old_one(plain):
    plain.do("add", kind="source", at=[2e5, 3e5])
    plain.do("lock", row=0, locked=True)
    plain.set(count__source=9, count__receiver=9, gap=0, rho0=0.2, standoff=0.5, time_limit=600)
    state = plain.do("solve")
    assert (state["sensors"], state["score"], state["marks"]["map"]["added"]) == ([], None, 0)
    while len((progress := plain.get("progress"))["roles"]) == 1:
        time.sleep(0.02)
    assert progress["roles"] == ["source"] * 9 + ["receiver"] * 9
    assert len(progress["sensors"]) == 2 * 18


def test_an_error_points_to_the_parameter_that_it_asks_for(plain):
    assert "file" in plain.set(model="curve")["blamed"]


@pytest.mark.slow
def test_the_report_of_an_edited_plan_blames_no_search(plain):
    plain.solve()
    plain.do("put", row=0, text="9, 9")
    report = plain.download("plan.html").read_text("utf-8")
    assert "moved or locked by hand" in report
    assert "was not reached" not in report


@pytest.mark.slow
def test_a_value_can_be_required_with_nothing_deployed(bench):
    bench.upload("t.csv", "x,y\n0,0\n1,0", "targets")
    bench.set(rho0=2, goal="require")
    assert [one["id"] for one in bench.solve()["sensors"]] == ["S1", "R1"]
