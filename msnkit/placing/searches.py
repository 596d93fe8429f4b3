"""Every search for a layout, by the name under which a method asks for it."""

from msnkit.errors import unknown
from msnkit.placing.field.search import FieldSearch
from msnkit.placing.layout_search import LayoutSearch
from msnkit.placing.patterns.search import PatternSearch
from msnkit.run.run import Run

SEARCHES: dict[str, type[LayoutSearch]] = {"pattern": PatternSearch, "field": FieldSearch}


def search_of(run: Run, name: str) -> LayoutSearch:
    """It carries on from any earlier turn at the run."""
    if name not in SEARCHES:
        raise unknown("search", name, SEARCHES)
    if SEARCHES[name] not in run.memo:
        run.memo[SEARCHES[name]] = SEARCHES[name](run)
    search: LayoutSearch = run.memo[SEARCHES[name]]
    return search
