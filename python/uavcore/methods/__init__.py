"""The ways to turn a scenario into a plan."""
