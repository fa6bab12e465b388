"""Two runs, or two batches, side by side."""
