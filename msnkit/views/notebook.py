"""A result's map as a notebook shows it."""

import html

from msnkit.results.records import Evaluation
from msnkit.views.maps import draw_map
from msnkit.views.sheet import as_data_url
from msnkit.views.subject import Subject


def as_picture(result: Evaluation) -> str:
    subject = Subject(result.scenario, result)
    return (
        f'<img alt="Map: {html.escape(subject.tally)}" style="max-width: 100%" src="{as_data_url(draw_map(subject))}">'
    )
