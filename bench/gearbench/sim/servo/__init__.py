"""A bus servo and the person who rocks it, behind `sim://`."""
