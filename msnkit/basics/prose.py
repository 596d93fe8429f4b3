"""Sentences with small tables, as text or as HTML, and numbers as people read them."""

import abc
import decimal
import html
from collections.abc import Sequence

import attrs

from msnkit.basics.notes import Note


@attrs.frozen
class Section:
    sentence: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    #: The command line sends a warning to standard error.
    warning: bool = False


class Summarised(abc.ABC):
    """Prints as its summary, and shows it as tables in a notebook."""

    @abc.abstractmethod
    def sections(self) -> list[Section]: ...

    @abc.abstractmethod
    def _notes(self) -> Sequence[Note]:
        """What the readers said. The command line prints these itself."""

    def _with_warnings(self) -> list[Section]:
        return [*(Section(note) for note in self._notes() if note.is_warning), *self.sections()]

    def __str__(self) -> str:
        return as_text(self._with_warnings())

    def _repr_html_(self) -> str:
        return as_html(self._with_warnings())


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rounded_up(value: float, digits: int) -> str:
    """So that a printed bound is still a bound."""
    context = decimal.Context(prec=digits, rounding=decimal.ROUND_CEILING)
    return f"{float(context.create_decimal(repr(value))):.{max(digits, 6)}g}"


def percent(gap: float) -> str:
    return f"{rounded_up(100 * gap, 2)}%"


def as_text(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        table = [[_printable(cell) for cell in row] for row in (section.header, *section.rows) if row]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        blocks.append("\n".join([section.sentence, *lines]) + ("\n" if lines else ""))
    return "\n".join(blocks).replace("\n\n\n", "\n\n").strip()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def as_html(sections: Sequence[Section]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = []
    for section in sections:
        if section.sentence:
            parts.append(f"<p>{html.escape(section.sentence.strip())}</p>")
        if section.rows:
            body = "\n".join(row(cells, "td") for cells in section.rows)
            parts.append(f"<table><thead>{row(section.header, 'th')}</thead><tbody>{body}</tbody></table>")
    return "\n".join(parts)
