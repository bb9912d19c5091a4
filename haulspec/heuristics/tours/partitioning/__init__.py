"""The route pool, and the set-partitioning step that recombines its routes."""
