"""What makes a run's folder a record: hashes, the user's fields, and what came before the run."""
