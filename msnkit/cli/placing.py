"""The commands solve, evaluate, clusters and demo."""

import contextlib
import os
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import attrs
import click

from msnkit.basics import interrupts, prose
from msnkit.basics.atomic import replacing
from msnkit.cli import options, terminal
from msnkit.cli.help import GroupedCommand
from msnkit.cli.outputs import Outputs, check_distinct
from msnkit.cli.wording import as_flags
from msnkit.errors import InputError, cause
from msnkit.files.settings import calls
from msnkit.files.settings.settings_file import read_settings
from msnkit.files.settings.table import Settings
from msnkit.files.settings.values import input_paths
from msnkit.proofs.model_file import MODEL_FORMATS, ModelNotWritten
from msnkit.questions import clusters as clustering
from msnkit.questions.evaluate import evaluate as evaluate_scenario
from msnkit.questions.solve import solve as solve_scenario
from msnkit.results.clusters import Clusters
from msnkit.results.reasons import INTERRUPT
from msnkit.results.records import Evaluation
from msnkit.scenario import Scenario
from msnkit.views import saving


def _carry_out(
    settings: Settings,
    protected: list[Path],
    as_json: bool,
    compute: Callable[[Scenario, Outputs], Evaluation | Clusters],
    documents: tuple[str, ...] = saving.DOCUMENTS,
) -> int:
    """Check the outputs, read the inputs, compute, write files, and only then print."""
    outputs = Outputs()
    with contextlib.ExitStack() as stack:
        with terminal.quiet_stdout():
            paths = _checked_outputs(settings, protected, documents)
            scenario = calls.scenario_from(settings)
            for path in paths:
                saving.check_coordinates(path, scenario.frame.geographic)
            result = compute(scenario, outputs)
            pressed = stack.enter_context(interrupts.held())
            if isinstance(result, Evaluation):
                result = attrs.evolve(calls.with_inputs(result, settings), reword=as_flags)
            sections = result.sections()  # It calls the model, whose chatter must not reach standard output.
        for path in paths:
            with outputs.writing(path):
                saving.save(result, path)
        for note in result.scenario.notes:
            if note.is_warning or not (as_json or note.is_of_pattern):
                terminal.echo(as_flags(note), err=note.is_warning)
        with outputs.trying("print the result"):
            if as_json:
                terminal.echo_json(result.to_dict())
            else:
                terminal.echo(as_flags(f"\n{prose.as_text([one for one in sections if not one.warning])}"))
        for section in sections:
            if section.warning:
                terminal.echo(as_flags(section.sentence), err=True)
        if status := outputs.report():
            return status
    cut_short = getattr(result, "stop_reason", None) == INTERRUPT or getattr(result, "interrupted", False)
    if cut_short or pressed.is_set():
        return terminal.INTERRUPTED
    return 0


def _checked_outputs(settings: Settings, protected: list[Path], documents: tuple[str, ...]) -> list[Path]:
    """Return the files to save the result in, the quick ones first."""
    inputs = [*protected, *input_paths(settings)]
    paths = []
    for key, suffixes in (("out", documents), ("plot", saving.PICTURES)):
        for path in map(Path, settings.get(key, [])):
            saving.check_output(path, suffixes, inputs)
            paths.append(path)
    models = []
    if "write_model" in settings:
        models.append(Path(settings["write_model"]))
        saving.check_output(models[0], MODEL_FORMATS, inputs)
    check_distinct([*paths, *models])
    return sorted(dict.fromkeys(paths), key=lambda path: path.suffix.lower() in saving.DRAWN)


def _solve(settings: Settings, protected: list[Path], as_json: bool) -> int:
    def compute(scenario: Scenario, outputs: Outputs) -> Evaluation:
        arguments = calls.arguments_from(settings, scenario, "score", "solve")
        with terminal.progress_line() as callback:
            try:
                return solve_scenario(scenario, **arguments, write_model=settings.get("write_model"), callback=callback)
            except ModelNotWritten as error:
                outputs.failures.append(error)
            return solve_scenario(scenario, **arguments, callback=callback)

    return _carry_out(settings, protected, as_json, compute)


@click.command(cls=GroupedCommand)
@options.flags("scenario", "score", "solve", "output")
@options.json_flag
def solve(as_json: bool, **given: Any) -> int:
    """Place sensors, and prove how close to the best the layout is.

    \b
    Examples, on the files that "msnkit demo --save ." writes:
      msnkit solve --targets platforms.csv --receivers receivers.csv --rho0 2km
      msnkit solve --config demo.toml --add-sources 2 --out plan.html

    With longitude and latitude, a LENGTH needs a unit: 3km, 500m, 1.5nmi or 4kyd. A SPEC is a name with any
    parameters, as in fermi:b=0.1; "msnkit plugins" lists them.
    """
    return _solve(*options.gather(given), as_json)


@click.command(cls=GroupedCommand)
@options.flags("scenario", "score", "out", "plot")
@options.json_flag
def evaluate(as_json: bool, **given: Any) -> int:
    """Score the sensors that are already in the water.

    \b
    Examples, after "msnkit demo --save . --out layout.csv":
      msnkit evaluate --config demo.toml --sources layout.csv
      msnkit evaluate --config demo.toml --sources layout.csv --drift 200m
    """
    settings, config = options.gather(given)

    def compute(scenario: Scenario, _: Outputs) -> Evaluation:
        return evaluate_scenario(scenario, **calls.arguments_from(settings, scenario, "score"))

    return _carry_out(settings, config, as_json, compute)


@click.command(cls=GroupedCommand)
@options.flags(
    "targets", "rho0", "spacing", "within", "crs", "skip_invalid", "time_limit", "out", "plot", out="Write it as .json."
)
@click.option("--count", type=int, metavar="N", help="Also bound how many targets N sensors can detect.")
@options.json_flag
def clusters(as_json: bool, count: int | None, **given: Any) -> int:
    """Bound the number of sensors that the targets need.

    A cluster is a largest set of targets within the range of the day of one point.

    \b
    Examples, on the files that "msnkit demo --save ." writes:
      msnkit clusters --targets platforms.csv --rho0 2km
      msnkit clusters --config demo.toml --count 3 --plot clusters.png
    """
    settings, config = options.gather(given)
    if "targets" not in settings:
        raise InputError("There are no targets. Name their file with --targets: clusters are of points, not tracks.")

    def compute(scenario: Scenario, _: Outputs) -> Clusters:
        return clustering.clusters(scenario, count=count, time_limit=settings.get("time_limit"))

    return _carry_out(settings, config, as_json, compute, (".json",))


@click.command(cls=GroupedCommand)
@options.flags("scenario", "score", "solve", "output")
@click.option("--save", "folder", metavar="FOLDER", help="Copy the example's files there, to start your own from.")
@options.json_flag
def demo(as_json: bool, folder: str | None, **given: Any) -> int:
    """Solve a made-up offshore field that ships with msnkit.

    \b
    It takes every flag of solve. Examples:
      msnkit demo --add-sources 2 --standoff 300m
      msnkit demo --save field
    """
    example = Path(str(resources.files("msnkit") / "demo"))
    copies = [] if folder is None else _copy(example, Path(folder))
    settings, config = options.gather(given, read_settings(example / "demo.toml"))
    return _solve(settings, [*config, *copies], as_json)


def _copy(example: Path, folder: Path) -> list[Path]:
    """Copy all of the files or none, since a part would stand in the way of the next try."""
    copies = {folder / file.name: file for file in sorted(example.iterdir())}
    for copy in copies:
        if os.path.exists(copy):
            raise InputError(f"{copy} exists already. Choose another folder for --save.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot make the folder {folder}: {cause(error)}. Choose another for --save.") from error
    with interrupts.postponed(), contextlib.ExitStack() as undo:
        for copy, file in copies.items():
            with replacing(copy) as draft:
                draft.write_bytes(file.read_bytes())
            undo.callback(copy.unlink)
        undo.pop_all()
    terminal.echo(f"Copied the example. Run it with: msnkit solve --config {folder / 'demo.toml'}", err=True)
    return list(copies)
