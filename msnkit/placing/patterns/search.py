"""Regular patterns."""

from msnkit.placing.layout_search import LayoutSearch


class PatternSearch(LayoutSearch):
    def obstacle(self) -> str | None:
        return "is not available"

    def improve(self) -> None:
        raise NotImplementedError
