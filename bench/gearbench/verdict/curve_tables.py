"""A result's curves as tables, with the unit in each column's name."""

from typing import TYPE_CHECKING

import numpy as np

from gearbench.analysis.figures import Curve, Curves
from gearbench.arrays import Floats
from gearbench.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# The name of the x column, and for each other column its field of `Curves`.
CurveLayout = tuple[str, dict[str, str]]

_BACKLASH = {
    "backlash_arcmin": "backlash_arcmin_by_deg",
    "backlash_u95_arcmin": "backlash_u95_arcmin_by_deg",
}
_ERROR = {
    "forward_arcmin": "forward_error_arcmin_by_deg",
    "reverse_arcmin": "reverse_error_arcmin_by_deg",
}
_POSITIONING = {
    "up_arcmin": "up_deviation_arcmin_by_deg",
    "down_arcmin": "down_deviation_arcmin_by_deg",
    "up_sd_arcmin": "up_sd_arcmin_by_deg",
    "down_sd_arcmin": "down_sd_arcmin_by_deg",
}
# Of several layouts, a curve has the first for which the run has data.
_LAYOUTS: dict[str, list[CurveLayout]] = {
    "backlash": [("position_deg", _BACKLASH)],
    "transmission_error": [("position_deg", _ERROR)],
    "positioning": [("position_deg", _POSITIONING)],
    "loop": [
        ("position_deg", {"deviation_arcmin": "loop_arcmin_by_deg"}),
        ("torque_nm", {"twist_arcmin": "twist_arcmin_by_nm"}),
    ],
    "spectrum": [("order", {"amplitude_arcmin": "amplitude_arcmin_by_order"})],
    "temperature": [("time_s", {"rise_c": "rise_c_by_s", "fitted_rise_c": "fitted_rise_c_by_s"})],
}


def curve_names(curves: Curves) -> list[str]:
    """Those for which the run has data."""
    return [name for name in _LAYOUTS if _layout(curves, name)]


def curve_table(curves: Curves, name: str) -> "pd.DataFrame":
    layout = _layout(curves, name)
    if layout is None:
        missing = (
            f"This log gives no {name} curve." if name in _LAYOUTS else f"{name!r} is no curve."
        )
        raise InputError(
            "no_curve", f"{missing} It has: {', '.join(curve_names(curves)) or 'none'}."
        )
    return _table(curves, layout)


def position_table(curves: Curves) -> "pd.DataFrame | None":
    """Every curve that has one value at each output angle, side by side."""
    columns = {
        column: field
        for column, field in (_BACKLASH | _ERROR | _POSITIONING).items()
        if getattr(curves, field)
    }
    return _table(curves, ("position_deg", columns)) if columns else None


def values_at(curve: Curve, x: Floats) -> Floats:
    """By linear interpolation. NaN beyond the curve's ends and in its gaps."""
    if np.array_equal(curve.x, x):
        return curve.y
    order = np.argsort(curve.x, kind="stable")
    return np.interp(x, curve.x[order], curve.y[order], left=np.nan, right=np.nan)


def _layout(curves: Curves, name: str) -> CurveLayout | None:
    layouts = _LAYOUTS.get(name, [])
    return next((one for one in layouts if any(getattr(curves, f) for f in one[1].values())), None)


def _table(curves: Curves, layout: CurveLayout) -> "pd.DataFrame":
    import pandas as pd

    x_name, fields = layout
    columns: dict[str, Curve | None] = {name: getattr(curves, f) for name, f in fields.items()}
    first, *others = filter(None, columns.values())
    x = np.unique(np.concatenate([first.x, *(c.x for c in others)])) if others else first.x
    table = {name: values_at(curve, x) if curve else np.nan for name, curve in columns.items()}
    return pd.DataFrame({x_name: x} | table)
