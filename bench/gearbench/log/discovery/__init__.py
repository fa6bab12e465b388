"""Finding the shafts and their units where a log does not state them. Start at `shafts`."""
