"""From raw samples to the angles, strokes and loads that steer a run."""
