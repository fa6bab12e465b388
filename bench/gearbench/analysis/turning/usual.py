"""What is usual in moulded and printed gears. The priors and the allowances rest on these."""

from gearbench.units import ARCMIN_PER_RAD

RUNOUT_RAD = 4 / ARCMIN_PER_RAD  # amplitude, at the gear's own shaft
MESH_ERROR_RAD = 2 / ARCMIN_PER_RAD  # amplitude, once a tooth
STEEPEST_MESH = 0.02  # the most that a tooth changes the ratio by, as it passes
FEWEST_TEETH = 10
PLAY_VARIATION = 0.08  # once a turn of a slow shaft, as a share of the play
LOOSEST_PLACE = 1.5  # times the mean play
LOOSEST_TRAIN_RAD = 120 / ARCMIN_PER_RAD
WIND_UP_CHANGE_RAD = 0.03 / ARCMIN_PER_RAD  # as the drag changes with speed and along the travel
