"""Ratio, backlash and positioning from readings that were taken with both shafts standing."""
