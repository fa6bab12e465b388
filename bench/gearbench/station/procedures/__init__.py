"""The ways of testing a unit: coaches for a person, plans for a motor, and their guards."""
