"""Each statement in docs/method.md names code and tests that cite it back."""

import re
from pathlib import Path

import pytest

from msnkit.proofs.catalogue import SCHEDULE

ROOT = Path(__file__).parents[1]
METHOD = (ROOT / "docs/method.md").read_text("utf-8")
STATEMENTS = dict(re.findall(r"(?ms)^### (B\d+)\. (.*?)(?=^##)", METHOD))


def citations(path):
    return set(re.findall(r"\bB\d+\b", path.read_text("utf-8")))


@pytest.mark.parametrize("number", STATEMENTS)
def test_its_code_and_its_tests_cite_it(number):
    code, tests = re.search(r"(?m)^Code: (.*) Test: (.*)$", STATEMENTS[number]).groups()
    named = [ROOT / "msnkit" / name for name in re.findall("`(.*?)`", code)]
    named += [ROOT / "tests" / name for name in re.findall("`(.*?)`", tests)]
    assert len(named) >= 2
    assert [path.name for path in named if number not in citations(path)] == []


def test_the_code_cites_only_statements_that_exist():
    cited = set().union(*map(citations, (ROOT / "msnkit").rglob("*.py")))
    assert cited == set(STATEMENTS)


def test_the_schedule_is_as_the_page_gives_it():
    rows = re.findall(r"(?m)^\| `(\w+)` \| (`.*?) \|", METHOD)
    given = [(stage, re.findall(r"`(\w+)`", proofs)) for stage, proofs in rows]
    assert given == [(stage, [proof.name for proof in proofs]) for stage, proofs in SCHEDULE.items()]
