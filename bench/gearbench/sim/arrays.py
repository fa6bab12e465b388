"""Moved."""

from gearbench.arrays import Bools, Floats, Ints
from gearbench.sim.angles import ARCMIN

__all__ = ["ARCMIN", "Bools", "Floats", "Ints"]
