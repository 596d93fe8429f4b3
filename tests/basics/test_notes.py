import copy
import json
import pickle

import attrs
import pytest

import msnkit
from msnkit.basics.notes import Note, warning


def test_a_warning_is_the_string_that_users_see():
    note = warning("it is deep.")
    assert (note, note.is_warning, note.message) == ("Warning: it is deep.", True, "it is deep.")
    assert json.dumps([note]) == '["Warning: it is deep."]'
    assert repr(note) == "'Warning: it is deep.'"


def test_stored_text_is_parsed():
    assert Note("Warning: it is deep.").is_warning
    assert not Note("Warnings.csv: 3 polygons.").is_warning
    assert Note("3 polygons.").message == "3 polygons."


@pytest.mark.parametrize("again", [Note, copy.copy, copy.deepcopy, lambda note: pickle.loads(pickle.dumps(note))])
def test_a_copy_keeps_the_text_and_the_kind(again):
    note = again(warning("it is deep.", kind="depth"))
    assert (note, note.kind, note.is_warning) == ("Warning: it is deep.", "depth", True)


def test_a_scenario_keeps_kinds_and_a_result_exports_plain_strings():
    scenario = msnkit.Scenario(targets=[(0, 0)], sources=[(1, 0)], receivers=[(0, 1)], rho0=1)
    scenario = attrs.evolve(scenario, notes=["Warning: a.", warning("b.", kind="b")])
    assert [(note.is_warning, note.kind) for note in scenario.notes] == [(True, None), (True, "b")]
    exported = msnkit.evaluate(scenario).to_dict()["notes"]
    assert exported[:2] == ["Warning: a.", "Warning: b."]
    assert {type(note) for note in exported} == {str}
