"""The command sweep."""

import contextlib
from pathlib import Path
from typing import Any

import click

from msnkit.basics import interrupts, prose
from msnkit.cli import options, terminal
from msnkit.cli.help import GroupedCommand
from msnkit.cli.outputs import Outputs, check_distinct
from msnkit.cli.wording import as_flags
from msnkit.files.settings.values import input_paths
from msnkit.views import saving


@click.command(cls=GroupedCommand)
@click.option(
    "--vary",
    metavar="NAME=VALUES",
    multiple=True,
    required=True,
    help="As in rho0=2km,3km or add-sources=1..5 or model.b=0.1,0.25 or range-factors=1,0.7+1+1.3. "
    "Repeat it for every combination.",
)
@click.option("--out", "table", metavar="FILE", required=True, help="The CSV table. If it exists, the sweep resumes.")
@click.option("--plot", "picture", metavar="FILE", help="Draw value and bound against the first --vary.")
@click.option("--workers", type=int, metavar="N", help="Cases run at once. Default: one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on an existing Dask cluster.")
@options.flags("scenario", "score", "solve")
@options.json_flag
def sweep(
    vary: tuple[str, ...],
    table: str,
    picture: str | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **given: Any,
) -> int:
    """Solve for lists of values, into a table that can be resumed.

    \b
    Examples, on the files that "msnkit demo --save ." writes:
      msnkit sweep --config demo.toml --vary rho0=2km,3km --out ranges.csv
      msnkit sweep --config demo.toml --vary add-sources=1..2 --out counts.csv
    """
    from msnkit.cli.vary import parse_vary
    from msnkit.sweeps import executors, runner

    settings, config = options.gather(given)
    swept = parse_vary(vary)
    saving.check_output(Path(table), (".csv",), config)
    if picture is not None:
        saving.check_output(Path(picture), saving.PICTURES, [*config, *input_paths(settings)])
        check_distinct([Path(table), Path(picture)])
    announced: list[dict[str, Any]] = []

    def announce(row: dict[str, Any]) -> None:
        announced.append(row)
        case = ", ".join(f"{name}={value}" for name, value in list(row.items())[: len(swept)])
        outcome = f"failed: {row['error']}" if row["error"] else "done"
        terminal.echo(f"{case}: {outcome}", err=True)

    rows: list[dict[str, Any]] = []
    interrupted = False
    try:
        with terminal.quiet_stdout(), contextlib.ExitStack() as stack:
            executor = None
            if scheduler:
                executor, slots = stack.enter_context(executors.dask_cluster(scheduler))
                if workers is None:
                    workers = slots
            cases = runner.Sweep(settings, swept, Path(table), announce, as_flags)
            rows = cases.run(executor, workers)
    except KeyboardInterrupt:
        interrupted = True
    outputs = Outputs()
    with interrupts.held() as pressed:
        if picture is not None and (rows or announced):
            with outputs.writing(Path(picture)):
                from msnkit.views.sweep_chart import draw_sweep

                saving.save_figure(draw_sweep(cases.ledger.rows()), Path(picture))
        if interrupted:
            terminal.echo(f"Interrupted. Finished cases are in {table}; run the same command to resume.", err=True)
        else:
            with outputs.trying("print the result"):
                if as_json:
                    terminal.echo_json({"cases": rows})
                else:
                    terminal.echo(_as_text(rows, len(swept), table))
        if status := outputs.report():
            return status
    if interrupted or pressed.is_set():
        return terminal.INTERRUPTED
    return 1 if any(row["error"] for row in rows) else 0


def _as_text(rows: list[dict[str, Any]], swept: int, table: str) -> str:
    def figures(row: dict[str, Any]) -> list[str]:
        if row["error"]:
            return ["", "", ""]
        return [f"{row['value']:.6g}", prose.rounded_up(row["upper_bound"], 6), prose.percent(row["gap"])]

    failed = sum(bool(row["error"]) for row in rows)
    sentence = f"{prose.counted(len(rows), 'case')} in {table}" + (f", of which {failed} failed:" if failed else ":")
    header = [*list(rows[0])[:swept], "value", "upper bound", "gap", "status"]
    cells = [[*list(row.values())[:swept], *figures(row), row["status"]] for row in rows]
    return prose.as_text([prose.Section(sentence, header, cells)])
