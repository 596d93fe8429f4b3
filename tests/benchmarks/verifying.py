"""The checker's speed, and the witness's cost.

Given another benchmark and its arguments, it runs that instead, and then checks each different result that it solved.
"""

import collections
import json
import runpy
import sys

import shapely
from common import Targets, heading, instance, row, timed

import msnkit
from msnkit.files.writers import as_json
from msnkit.proofs.leaves import Leaves
from msnkit.questions import answer


def check_all_of(script):
    results, solve = {}, msnkit.solve

    def keeping(*arguments, **keywords):
        result = solve(*arguments, **keywords)
        results[result.value, result.upper_bound] = result
        return result

    msnkit.solve, sys.argv = keeping, sys.argv[1:]
    try:
        runpy.run_path(script, run_name="__main__")
    finally:
        found = [msnkit.verify(result) for result in results.values()]
        heading("Verdicts", "verdict", "why", "results")
        counts = collections.Counter((one.verdict, "".join(one.reasons[:1]).partition(". ")[2]) for one in found)
        for key, count in counts.most_common():
            row(*key, count)


def time_spent_in(owner, name, spent):
    function = getattr(owner, name)

    def timing(*arguments):
        found, seconds = timed(lambda: function(*arguments))
        spent.append(seconds)
        return found

    setattr(owner, name, timing)


if sys.argv[1:]:
    sys.exit(check_all_of(sys.argv[1]))

targets, spent = Targets(), []
time_spent_in(answer, "witnesses_of", spent)
time_spent_in(Leaves, "add", spent)
heading("The worst of 3 instances", "case", "seconds to check", "times the solve", "witness's share of it", "MB")
for name, receivers, size, asked, most in (
    ("One source", 60, 120, {}, 2),
    ("Ten sources", 60, 120, {"add_sources": 10}, 5),
    ("3 + 12", 0, 120, {"add_sources": 3, "add_receivers": 12}, 10),
    ("1 + 6", 0, 40, {"add_sources": 1, "add_receivers": 6}, None),
):
    figures = []
    for seed in range(3):
        spent.clear()
        result = msnkit.solve(instance(receivers, size, seed), **asked)
        text, writing = timed(lambda result=result: as_json({"witness": result.witness()}))
        document = json.loads(as_json(result.to_dict()))
        found, seconds = timed(lambda document=document: msnkit.verify(document))
        assert found.verdict == "confirmed", found
        figures.append((seconds, seconds / result.seconds, (sum(spent) + writing) / result.seconds, len(text) / 1e6))
    seconds, ratio, share, megabytes = map(max, zip(*figures, strict=True))
    row(name, seconds, ratio, share, megabytes)
    targets.at_most(f"{name}: {'seconds' if most else 'times the solve'}", seconds if most else ratio, most or 3)
    targets.at_most(f"{name}: the witness's share of the solve", share, 0.05)
    targets.at_most(f"{name}: MB", megabytes, 1)

heading("Areas, solved for 5 s", "case", "seconds to check", "verdict", "the value's error")
for name, side, given, asked in (
    ("One source", 6, {"receivers": shapely.MultiPoint([(1, 1), (4, 2), (2, 4), (5, 5)])}, {}),
    ("2 + 3 in a vast sea", 3000, {}, {"add_sources": 2, "add_receivers": 3}),
    ("4 + 16, min", 12, {}, {"add_sources": 4, "add_receivers": 16, "objective": "min"}),
    ("8 + 32", 20, {}, {"add_sources": 8, "add_receivers": 32}),
    ("25 + 100, covered", 40, {}, {"add_sources": 25, "add_receivers": 100, "objective": "covered:p=0.9"}),
):
    scenario = msnkit.load_scenario(targets=shapely.box(0, 0, side, side), rho0=1.5, **given)
    document = json.loads(as_json(msnkit.solve(scenario, **asked, time_limit=5).to_dict()))
    found, seconds = timed(lambda document=document: msnkit.verify(document))
    row(name, seconds, found.verdict, document["value"] / found.value - 1)
    targets.at_most(f"{name}: reasons to doubt it", len(found.reasons), 0)
    targets.at_most(f"{name}: seconds", seconds, 20)
targets.finish()
