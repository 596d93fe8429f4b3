"""The command verify."""

import dataclasses
import time

import click

from msnkit.cli import options, terminal
from msnkit.cli.wording import as_flags

_STATUS = {"confirmed": 0, "refuted": 1, "partly": 3}


@click.command()
@click.argument("result", metavar="RESULT.json")
@click.option(
    "--tolerance",
    type=float,
    default=0.01,
    show_default=True,
    metavar="SHARE",
    help="How far above the claimed bound the checker's own may be.",
)
@click.option(
    "--time-limit",
    type=float,
    default=60,
    show_default=True,
    metavar="SECONDS",
    help="When to stop, and say how far the check got.",
)
@options.json_flag
def verify(result: str, tolerance: float, time_limit: float, as_json: bool) -> int:
    """Check a stored result's value, layout and bound, with code that shares nothing with the solver.

    The verdict is confirmed (exit status 0), partly (3) or refuted (1).

    \b
    Examples, after "msnkit demo --out result.json":
      msnkit verify result.json
      msnkit verify result.json --tolerance 0.001 --json
    """
    from msnkit.questions.verify import verify as verify_result

    start = time.monotonic()
    with terminal.quiet_stdout(), terminal.status_line() as show:

        def tell(doing: str) -> None:
            show(f"Checking {doing}: {time.monotonic() - start:.0f} s of at most {time_limit:g}")

        found = verify_result(result, tolerance=tolerance, time_limit=time_limit, callback=tell)
    found.reasons[:] = map(as_flags, found.reasons)
    if as_json:
        terminal.echo_json(dataclasses.asdict(found))
    else:
        figures = {"value": found.value, "upper_bound": found.upper_bound}
        lines = [f"{name}: {figure:.7g}" for name, figure in figures.items() if figure is not None]
        reasons = [f"  {reason}" for reason in found.reasons]
        terminal.echo("\n".join([*found.question, "", *lines, f"verdict: {found.verdict}", *reasons]).lstrip())
    return _STATUS[found.verdict]
