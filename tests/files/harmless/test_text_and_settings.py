"""A file that someone sent cannot steer the terminal, nor choose where msnkit writes."""

import json
import re
import shutil
from pathlib import Path

import pytest
from samples import PLANAR, write_fields

import msnkit
from msnkit.files.settings.table import SETTINGS

pytestmark = pytest.mark.filterwarnings("default::msnkit.InputWarning")

#: An escape sequence that sets the window's title, a C1 control, a backspace and two marks that reorder text.
STEERING = "\x1b]0;x\x07\x9b\x08\u202e\u2066"
OUTPUTS = {"out": "mine.csv", "plot": "mine.png", "write_model": "mine.lp"}


def assert_shown_but_not_obeyed(text):
    assert not set(text) & set("\x1b\x07\x9b\x08\u202e\u2066")
    assert r"\x1b]0;x\x07\x9b\x08\u202e\u2066" in text


@pytest.mark.parametrize(
    ("name", "table", "status"),
    [
        ("t.csv", f"x,y,{STEERING} id\n0,0,a{STEERING}\n1,1,b\n", 0),
        ("t.csv", f"a{STEERING},b\n0,0\n", 2),
        (f"t{STEERING}.csv", "x,y\n0,0\n", 0),
        (f"t{STEERING}.csv", "", 2),
    ],
    ids=["note", "error", "name in a note", "name in an error"],
)
def test_control_characters_in_a_table_or_its_name(cli, write, name, table, status):
    write("r.csv", "x,y\n0,1\n")
    done = cli("solve --receivers r.csv --rho0 1 --targets", write(name, table), status=status)
    assert_shown_but_not_obeyed(done.out + done.err)


def test_control_characters_in_python(write):
    write("r.csv", f"x,y,{STEERING} id\n0,1,{STEERING}\n")
    scenario = msnkit.load_scenario(targets="r.csv", receivers="r.csv", sources="r.csv", rho0=1)
    assert_shown_but_not_obeyed(scenario.notes[0])
    assert "\x1b" not in str(msnkit.evaluate(scenario))
    with pytest.raises(msnkit.InputError) as raised:
        msnkit.read_points(write("t.csv", f'"a\nProved: {STEERING}",b\n0,0\n'))
    assert_shown_but_not_obeyed(str(raised.value))
    assert "\n" not in str(raised.value)


def test_an_escape_that_is_spelled_out_stays_so_in_a_flag(cli, write):
    """Advice is parsed as Python on its way to becoming a flag, which would turn \\x1b into the character."""
    write("t.csv", f'a`crs="{STEERING}"`,b\n0,0\n')
    assert_shown_but_not_obeyed(cli("solve --targets t.csv --rho0 1", status=2).err)


def test_control_characters_in_a_stored_result(cli, write):
    write_fields(write)
    result = cli(f"solve {PLANAR} --json").json
    result["settings"]["targets"] = f"gone{STEERING}.csv"
    assert_shown_but_not_obeyed(cli("report", write("r.json", result)).err)


def test_the_command_line_prints_in_one_place():
    sources = Path(msnkit.__file__).parent.rglob("*.py")
    printing = [path.name for path in sources if re.search(r"(?m)^ *(click\.s?echo|print)\(", path.read_text("utf-8"))]
    assert printing == ["terminal.py"]


def test_every_output_is_tried_here():
    assert set(OUTPUTS) == {name for name, setting in SETTINGS.items() if setting.group == "output"}


@pytest.mark.parametrize("command", ["solve", "demo", "clusters", "evaluate --sources r.csv"])
@pytest.mark.parametrize("form", ["result", "geojson", "bare settings", "toml"])
def test_a_result_names_no_outputs(cli, write, command, form):
    write_fields(write)
    settings = {"targets": "t.csv", "receivers": "r.csv", "rho0": 1, "gap": 0.5} | OUTPUTS
    if command == "demo":
        settings = {"gap": 0.5} | OUTPUTS
    content = {
        "result": {"format": 1, "settings": settings},
        "geojson": {"type": "FeatureCollection", "msnkit": {"format": 1, "settings": settings}, "features": []},
        "bare settings": settings,
        "toml": "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items()),
    }
    for name in OUTPUTS.values():
        write(name, "mine")
    done = cli(f"{command} --config", write("sent.json", content[form]))
    assert [Path(name).read_text() for name in OUTPUTS.values()] == ["mine"] * 3
    assert done.err.count("was not obeyed") == 3


def test_a_result_names_no_outputs_under_any_name_but_toml_does(cli, write):
    write_fields(write)
    result = cli(f"solve {PLANAR} --json").json
    result["settings"]["out"] = "new.csv"
    shutil.copy(write("sent.json", result), "sent.toml")
    cli("solve --config sent.toml")
    assert not Path("new.csv").exists()
    cli(f"solve {PLANAR} --config", write("own.toml", 'out = "new.csv"'))
    assert Path("new.csv").exists()
