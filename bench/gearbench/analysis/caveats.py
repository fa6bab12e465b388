"""Moved to findings.py."""

from gearbench.analysis.findings import no_motion

__all__ = ["no_motion"]
