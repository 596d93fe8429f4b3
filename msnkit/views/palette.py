"""The colours of maps, which the report shares. Red and blue are kept for targets, and differ to most eyes."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize, to_hex

from msnkit.basics.arrays import Bools, Floats

MISSED, PROTECTED, UNWEIGHTED = "#c8101c", "#1d4fa8", "#a6a6a6"
NEW, DEPLOYED, INK = "#ffd400", "#ffffff", "#1c2430"
LAND, COAST, OFF_THE_GRID = "#d9c9a6", "#6b5a38", "#e6e6e6"
KEEP_OUT, NOT_ALLOWED, DRIFT, THRESHOLD = "#8e3aa8", "#737373", "#b07800", "#14684a"
TOO_SHALLOW, STATION = "#c4b283", "#556070"
#: The same for a style sheet.
NAMED = {name.lower().replace("_", "-"): value for name, value in dict(vars()).items() if name.isupper()}
#: Pale, so that every mark stands out on them; and unlike, so that neither is taken for the other.
COVERAGE = LinearSegmentedColormap.from_list("coverage", ["#fbfcfb", "#cdebd9", "#7cc9a8"])
OBJECTIVE = LinearSegmentedColormap.from_list("objective", ["#fcfbfd", "#e2dcf0", "#b5a6d8"])

_BELOW = LinearSegmentedColormap.from_list("below", [MISSED, "#fb9a4b"])
_ABOVE = LinearSegmentedColormap.from_list("above", ["#7db8e8", PROTECTED])
#: An area's bands darken as the probability rises, with a step at the level, so that they read in grey too.
_BANDS_BELOW = LinearSegmentedColormap.from_list("bands below", ["#fff4f0", "#dcd6e6", "#97b4e0"])
_BANDS_ABOVE = LinearSegmentedColormap.from_list("bands above", ["#6ba3e0", "#3672c4"])
STEPS = 200
#: A colour bar is blue at least from here, so that the blue of a level of 1 can be seen.
_LEAST_BLUE = 0.98


def colours_of(probabilities: Floats, protected: Bools, level: float) -> Floats:
    """Return RGBA colours (n, 4) with a break at the level: reds below it, and blues from it on."""
    above = (probabilities - level) / (1 - level) if level < 1 else np.ones(len(probabilities))
    return np.where(protected[:, None], _ABOVE(np.clip(above, 0.0, 1.0)), _BELOW(probabilities / level))


def coverage_colours() -> list[str]:
    """Return the colours of `COVERAGE`, for a gradient in a key."""
    return [to_hex(colour) for colour in COVERAGE([0.0, 0.5, 1.0])]


def band_colour(low: float, level: float) -> str:
    """Return the colour of the band of an area that starts at a probability."""
    if low < level:
        return to_hex(_BANDS_BELOW((low / level) ** 0.6))  # The lowest bands are the narrowest.
    return to_hex(_BANDS_ABOVE((low - level) / (1 - level or 1.0)))


def scale(level: float) -> ScalarMappable:
    """Return the scale of `colours_of`, for a colour bar."""
    steps = np.linspace(0, 1, STEPS)
    return ScalarMappable(Normalize(0, 1), ListedColormap(colours_of(steps, steps >= min(level, _LEAST_BLUE), level)))
