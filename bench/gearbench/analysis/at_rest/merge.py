"""Joins what several parts of the analysis found in one log."""

from dataclasses import replace

from gearbench.analysis.figures import Measurement

_FIGURES = ("backlash", "transmission_error", "positioning", "load")


def merged(found: Measurement, *parts: Measurement | None) -> Measurement:
    """Each part adds its figures, budgets, findings and curves. Method and ratio stay."""
    for part in filter(None, parts):
        curves = {name: curve for name, curve in vars(part.curves).items() if curve}
        found = replace(
            found,
            **{name: getattr(part, name) or getattr(found, name) for name in _FIGURES},
            budgets=found.budgets | part.budgets,
            findings=found.findings + part.findings,
            curves=replace(found.curves, **curves),
        )
    return found
