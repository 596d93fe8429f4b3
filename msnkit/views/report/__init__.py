"""A result as one HTML page that needs no network. Python works out every figure, and the scripts only show them."""

from msnkit.views.report.page import as_report, as_report_of_stored

__all__ = ["as_report", "as_report_of_stored"]
