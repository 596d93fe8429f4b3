"""Write a result in the format that a file's extension names."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from msnkit.basics.atomic import check_writable, replacing
from msnkit.errors import InputError
from msnkit.files import writers
from msnkit.files.paths import expanded
from msnkit.results.clusters import Clusters
from msnkit.results.records import Evaluation
from msnkit.results.summary import Summarised
from msnkit.scenario import Scenario
from msnkit.strategies import specs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURES = (".png", ".svg", ".pdf")
DOCUMENTS = (".json", ".csv", ".geojson", ".gpx", ".kml", ".html")
#: Those that need a map drawn, which takes seconds where the rest take milliseconds.
DRAWN = (".html", *PICTURES)
#: Sharp on a page or a slide, in a file small enough to send.
_DPI = 140


def plot(result: Evaluation | Clusters | Scenario, *, ax: "Axes | None" = None) -> "Figure":
    """Return a Matplotlib figure of a result, an evaluation, a set of clusters, or a scenario that is not yet solved.

    >>> figure = plot(Scenario(targets=[(0, 0), (3, 1)], receivers=[(1, 1)], rho0=1))
    >>> figure.get_suptitle()
    '2 targets and 1 deployed sensor'

    Args:
        ax: axes to draw on, in the scenario's plane. They get the main map, without its close-ups.
    """
    from matplotlib.axes import Axes

    from msnkit.views.maps import draw_clusters, draw_map
    from msnkit.views.subject import Subject

    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"`ax` must be one Matplotlib Axes, not {type(ax).__name__}.")
    if isinstance(result, Clusters):
        return draw_clusters(result, ax)
    if isinstance(result, Evaluation):
        return draw_map(Subject(result.scenario, result), ax)
    if isinstance(result, Scenario):
        return draw_map(Subject(result), ax)
    raise InputError(f"Cannot plot a {type(result).__name__}. Give a scenario, a result or a set of clusters.")


def as_notebook_html(result: Evaluation) -> str:
    """Return a result's map and then its summary, as HTML."""
    from msnkit.views.sheet import as_data_url
    from msnkit.views.subject import Subject

    tally, picture = Subject(result.scenario, result).tally, as_data_url(plot(result))
    return f'<img alt="Map: {tally}" style="max-width: 100%" src="{picture}">\n{Summarised._repr_html_(result)}'


# A notebook asks the result itself how to show it, and results know nothing of maps.
Evaluation._repr_html_ = as_notebook_html  # type: ignore[assignment, method-assign]


def check_output(path: Path, suffixes: tuple[str, ...], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell what to write to {path}. End its name with one of: {', '.join(suffixes)}.")
    check_writable(path, inputs)


def check_coordinates(path: Path, geographic: bool) -> None:
    if path.suffix.lower() in (".geojson", ".gpx", ".kml") and not geographic:
        raise InputError(
            f"Cannot write {path}: that format holds only longitude and latitude, and the input is plain x and y. "
            "Name its system with `crs`, or write .json or .csv."
        )


def save_figure(figure: "Figure", path: Path) -> None:
    from msnkit.views.labels import without_glyph_warnings

    with replacing(path) as draft, without_glyph_warnings():
        figure.savefig(draft, dpi=_DPI)


def save_text(text: str, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode(errors="replace"))


def save(result: Evaluation | Clusters | Scenario, path: str | os.PathLike[str]) -> None:
    """Write .json, .csv, .geojson, .gpx, .kml or .html, or a plot as .png, .svg or .pdf; whole or not at all.

    A scenario has only its plot.

    >>> import msnkit
    >>> scenario = msnkit.Scenario(targets=[(0, 0)], sources=[(1, 0)], receivers=[(0, 1)], rho0=1)
    >>> msnkit.save(msnkit.evaluate(scenario), "layout.csv")
    >>> Path("layout.csv").read_text().splitlines()
    ['id,role,status,x,y', 'S1,source,deployed,1.0,0.0', 'R1,receiver,deployed,0.0,1.0']
    """
    if not isinstance(result, Evaluation | Clusters | Scenario):
        raise InputError(f"Cannot save a {type(result).__name__}. Give the result first, and then the file's name.")
    path = Path(path)
    suffix = path.suffix.lower()
    if isinstance(result, Scenario):
        check_output(path, PICTURES, result.inputs)
    elif isinstance(result, Clusters):
        check_output(path, (*PICTURES, ".json"), result.scenario.inputs)
    else:
        tables = [expanded(name) for strategy in (result.model, result.objective) for name in specs.files_of(strategy)]
        check_output(path, PICTURES + DOCUMENTS, [*result.scenario.inputs, *tables])
        check_coordinates(path, result.scenario.frame.geographic)
    if suffix in PICTURES or isinstance(result, Scenario):
        return save_figure(plot(result), path)
    if suffix == ".json" or isinstance(result, Clusters):
        text = writers.as_json(result.to_dict())
    elif suffix == ".html":
        from msnkit.views.report.page import as_report

        text = as_report(result)
    elif suffix == ".kml":
        from msnkit.views.kml import as_kml

        text = as_kml(result)
    else:
        text = {".csv": writers.as_csv, ".geojson": writers.as_geojson, ".gpx": writers.as_gpx}[suffix](result)
    save_text(text, path)
