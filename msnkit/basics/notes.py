"""Notes, which tell the user what was assumed or left out. Some of them are warnings."""

from collections.abc import Iterable

from msnkit.errors import printable

_WARNING = "Warning: "
#: How a note begins that names a layout's own pattern, and one that compares it with the best pattern.
PATTERN, BEST_PATTERN = "Pattern: ", "The best regular pattern found "


class Note(str):
    """A note, as the string that users see and that files store: one line, with no control characters.

    `kind` lets code recognise a note without matching its words. It survives copying and pickling, but is not stored.
    """

    kind: str | None

    def __new__(cls, text: str, kind: str | None = None) -> "Note":
        note = super().__new__(cls, printable(text).replace("\n", " "))
        note.kind = kind or getattr(text, "kind", None)
        return note

    @property
    def is_warning(self) -> bool:
        return self.startswith(_WARNING)

    @property
    def is_of_pattern(self) -> bool:
        """Whether it is about one result's layout, and so belongs in its summary."""
        return self.startswith((PATTERN, BEST_PATTERN))

    @property
    def message(self) -> str:
        """The note without the word that marks a warning."""
        return self.removeprefix(_WARNING)


def warning(message: str, kind: str | None = None) -> Note:
    """Return a note that warns of something."""
    return Note(_WARNING + message, kind)


def as_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    """Return the texts as notes. Those that are notes already keep their kinds."""
    return tuple(map(Note, texts))
