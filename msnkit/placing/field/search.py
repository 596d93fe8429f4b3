"""Free layouts over an area or dense targets, by gradients."""

from msnkit.placing.layout_search import LayoutSearch


class FieldSearch(LayoutSearch):
    def obstacle(self) -> str | None:
        return "is not available"

    def improve(self) -> None:
        raise NotImplementedError
