"""Results for people: an HTML report, a workbook, a comparison, the schedule as CSV, and bids."""

from pypsa_chp.report.bid_files import write_bids
from pypsa_chp.report.comparison import compare
from pypsa_chp.report.page import write_report
from pypsa_chp.report.spreadsheet import write_schedule
from pypsa_chp.report.workbook import write_workbook

__all__ = ["compare", "write_bids", "write_report", "write_schedule", "write_workbook"]
