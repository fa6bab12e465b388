"""The old place of `report.destinations`, until its last users have followed."""

from gearbench.report.destinations import FIXTURE, HTML, JUNIT, check_outputs, write_output

__all__ = ["FIXTURE", "HTML", "JUNIT", "check_outputs", "write_output"]
