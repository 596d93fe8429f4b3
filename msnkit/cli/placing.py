"""The commands solve, evaluate, clusters and demo."""

from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import click

from msnkit.atomic import replacing
from msnkit.cli import options, terminal
from msnkit.dibs.effort import INTERRUPT
from msnkit.errors import InputError
from msnkit.files import running, writers
from msnkit.files.settings import Settings, input_paths, read_settings
from msnkit.methods import clusters as clustering
from msnkit.plots import saving
from msnkit.result import Evaluation
from msnkit.scenario import Scenario
from msnkit.solver import assembly, front


def _carry_out(
    settings: Settings,
    config: list[Path],
    as_json: bool,
    compute: Callable[[Scenario], Evaluation | clustering.Clusters],
    documents: tuple[str, ...] = saving.DOCUMENTS,
) -> int:
    """Check the outputs, read the inputs, compute, print, and only then write files."""
    with terminal.quiet_stdout():
        inputs = [*config, *input_paths(settings)]
        outputs = [(Path(name), documents) for name in settings.get("out", [])]
        outputs += [(Path(name), saving.PICTURES) for name in settings.get("plot", [])]
        for path, suffixes in outputs:
            saving.check_output(path, suffixes, inputs)
        if "write_model" in settings:
            model = Path(settings["write_model"])
            saving.check_output(model, (model.suffix.lower(),), inputs)
        scenario = running.scenario_from(settings)
        for path, _ in outputs:
            saving.check_coordinates(path, scenario.frame.geographic)
        result = compute(scenario)
    for note in scenario.notes:
        if note.startswith("Warning") or not as_json:
            click.echo(note, err=note.startswith("Warning"))
    click.echo(writers.as_json(result.to_dict()) if as_json else f"\n{result}\n", nl=False)
    with terminal.quiet_stdout():
        for path, _ in outputs:
            saving.save(result, path)
            click.echo(f"Wrote {path}", err=True)
    interrupted = getattr(result, "stop_reason", None) == INTERRUPT or getattr(result, "interrupted", False)
    return terminal.INTERRUPTED if interrupted else 0


def _solve(settings: Settings, config: list[Path], as_json: bool) -> int:
    def compute(scenario: Scenario) -> Evaluation:
        arguments = running.arguments_from(settings, scenario, "score", "solve")
        with terminal.progress_line() as callback:
            result = front.solve(scenario, **arguments, write_model=settings.get("write_model"), callback=callback)
        return running.with_inputs(result, settings)

    return _carry_out(settings, config, as_json, compute)


@click.command(epilog=options.PER_FILE)
@options.flags("scenario", "score", "solve", "output")
@options.json_flag
def solve(as_json: bool, **given: Any) -> int:
    """Place sensors, and prove how close to the best the layout is."""
    return _solve(*options.gather(given), as_json)


@click.command(epilog=options.PER_FILE)
@options.flags("scenario", "score", "out", "plot")
@options.json_flag
def evaluate(as_json: bool, **given: Any) -> int:
    """Score the sensors that are already deployed."""
    settings, config = options.gather(given)

    def compute(scenario: Scenario) -> Evaluation:
        found = assembly.evaluate(scenario, **running.arguments_from(settings, scenario, "score"))
        return running.with_inputs(found, settings)

    return _carry_out(settings, config, as_json, compute)


_OF_TARGETS = (
    "targets",
    "rho0",
    "spacing",
    "within",
    "crs",
    "skip_invalid",
    "targets_columns",
    "targets_crs",
    "targets_layer",
)


@click.command(epilog=options.PER_FILE)
@options.flags(*_OF_TARGETS, "time_limit", "out", "plot")
@click.option("--count", type=int, metavar="N", help="Also bound how many targets N sensors can detect.")
@options.json_flag
def clusters(as_json: bool, count: int | None, **given: Any) -> int:
    """Find the range-of-the-day clusters, and the least number of sensors."""
    settings, config = options.gather(given)

    def compute(scenario: Scenario) -> clustering.Clusters:
        return clustering.clusters(scenario, count=count, time_limit=settings.get("time_limit"))

    return _carry_out(settings, config, as_json, compute, (".json",))


@click.command()
@options.flags("scenario", "score", "solve", "output")
@click.option("--save", "folder", metavar="FOLDER", help="Copy the example's files there, to start your own from.")
@options.json_flag
def demo(as_json: bool, folder: str | None, **given: Any) -> int:
    """Solve a made-up offshore field that ships with msnkit. It takes every flag of solve."""
    example = Path(str(resources.files("msnkit") / "demo"))
    if folder is not None:
        _copy(example, Path(folder))
    return _solve(*options.gather(given, read_settings(example / "demo.toml")), as_json)


def _copy(example: Path, folder: Path) -> None:
    files = sorted(example.iterdir())
    for file in files:
        if (folder / file.name).exists():
            raise InputError(f"{folder / file.name} exists already. Choose another folder for --save.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    for file in files:
        with replacing(folder / file.name) as draft:
            draft.write_bytes(file.read_bytes())
    click.echo(f"Copied the example. Run it with: msnkit solve --config {folder / 'demo.toml'}", err=True)
