"""The set-partitioning formulations, in which each column is a route."""
