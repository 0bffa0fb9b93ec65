"""The steps that present the newest release."""

from tasks.engine import task
from windindex.jobs import report

write_report = task(report.write_report)
write_spreadsheet = task(report.write_spreadsheet)
