"""Moved to findings.py."""

from gearbench.analysis.findings import moment

__all__ = ["moment"]
