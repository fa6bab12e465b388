"""A bus servo over its USB adapter: its own encoder is the output sensor."""
