import re
from pathlib import Path

import msnkit

PAGE = Path(__file__).parents[2] / "docs" / "interfaces.md"


def test_the_docs_have_a_row_for_each_member_of_problem_and_trial():
    tables = [
        set(re.findall(r"`(\w+)", " ".join(row.split("|")[1] for row in table.splitlines())))
        for table in re.findall(
            r"(?m)^\| Member \|.*\n((?:\|.*\n)+)", PAGE.read_text("utf-8").split("\n## Method\n")[1]
        )
    ]
    problem, trial = (
        {name for name in [*vars(interface), *interface.__annotations__] if not name.startswith("_")}
        for interface in (msnkit.Problem, msnkit.Trial)
    )
    assert [tables[0] | tables[1], tables[2]] == [problem, trial]
