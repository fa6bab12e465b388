"""From a log's rows to the strokes and cells that a fit works on."""
