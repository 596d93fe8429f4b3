"""A result as a notebook shows it."""

import html

from msnkit.basics import prose
from msnkit.results.records import Evaluation
from msnkit.views.maps import draw_map
from msnkit.views.sheet import as_data_url
from msnkit.views.subject import Subject


def with_map(result: Evaluation) -> str:
    subject = Subject(result.scenario, result)
    picture = (
        f'<img alt="Map: {html.escape(subject.tally)}" style="max-width: 100%" src="{as_data_url(draw_map(subject))}">'
    )
    warnings = [prose.Section(note) for note in result.scenario.notes if note.startswith("Warning")]
    return f"{picture}\n{prose.as_html([*warnings, *result.sections()])}"
