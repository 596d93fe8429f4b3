"""The report's scripts and styles, which the workbench shares."""

import re
from importlib import resources
from pathlib import Path

import jinja2
from xstatic.pkg import leaflet

from msnkit.views import palette


def own(name: str) -> str:
    return (resources.files(__package__) / name).read_text("utf-8")


def of_leaflet(name: str) -> str:
    """Return a file of Leaflet, without what would have a browser ask for another."""
    text = Path(leaflet.BASE_DIR, name).read_text("utf-8")
    return re.sub(r"//# sourceMappingURL=\S*|(background-image|behavior): url\([^)]*\);", "", text)


def shared_style() -> str:
    """Return the colours, and the style of the text, the map and its key."""
    template = jinja2.Environment(keep_trailing_newline=True).from_string(own("shared.css"))
    return of_leaflet("leaflet.css") + template.render(colours=palette.NAMED)
