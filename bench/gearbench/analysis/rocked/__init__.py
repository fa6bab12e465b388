"""Backlash with the input held and the output pushed from flank to flank, or the reverse."""
