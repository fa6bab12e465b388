"""Ratio, backlash and transmission error from a log in which both shafts turn."""
