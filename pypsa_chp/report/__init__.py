"""Files for people: an HTML report, and the schedule as CSV."""

from pypsa_chp.report.page import write_report
from pypsa_chp.report.spreadsheet import write_schedule

__all__ = ["write_report", "write_schedule"]
