"""Fonts for names in scripts that Matplotlib's own lacks, such as Chinese."""

import functools

import matplotlib
from matplotlib import font_manager


def families_for(name: str) -> list[str]:
    """Return the usual families, and then installed ones that have the letters which those lack."""
    usual = font_manager.findfont(font_manager.FontProperties())
    others = (_family_with(letter) for letter in name if not letter.isascii() and not _has(usual, letter))
    return [*matplotlib.rcParams["font.family"], *dict.fromkeys(filter(None, others))]


@functools.cache
def _family_with(letter: str) -> str | None:
    # "Last Resort" has a box for every letter.
    plain = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and "Resort" not in font.name]
    plain.sort(key=lambda font: ("Sans" not in font.name, font.name))
    return next((font.name for font in plain if _has(font.fname, letter)), None)


def _has(file: str, letter: str) -> bool:
    try:
        font = font_manager.get_font(file)
    except (OSError, RuntimeError):  # Matplotlib's list of fonts may be older than the machine's.
        return False
    return bool(font.get_char_index(ord(letter)))
