"""Sentences with small tables, as text or as HTML, and numbers as people read them."""

import decimal
import html
from collections.abc import Sequence

import attrs

from msnkit.basics.notes import Note
from msnkit.errors import printable


@attrs.frozen
class Section:
    """A sentence, and any table that follows it."""

    sentence: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()

    @property
    def warning(self) -> bool:
        return Note(self.sentence).is_warning


def counted(number: int, noun: str) -> str:
    plural = "es" if noun.endswith("x") else "s"
    return f"{number:,} {noun}{'' if number == 1 else plural}"


def rounded_up(value: float, digits: int) -> str:
    """Return the value as text, rounded up to `digits` significant digits so that a bound stays a bound."""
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
        blocks.append("\n".join([printable(section.sentence), *lines]) + ("\n" if lines else ""))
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
