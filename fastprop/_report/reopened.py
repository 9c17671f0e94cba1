"""Names that have moved to `report`."""

from fastprop._report.report import UNKNOWN_CALLS as UNKNOWN_CALLS
from fastprop._report.report import UNKNOWN_TRAITS as UNKNOWN_TRAITS
from fastprop._report.report import Report

known_summary = Report.summary
