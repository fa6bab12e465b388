"""Every angle in the simulator is in radians."""

import math

ARCMIN = math.radians(1 / 60)
