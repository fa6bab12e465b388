"""Logs that are not text tables. A new format is a file here and a row in `registry`."""
