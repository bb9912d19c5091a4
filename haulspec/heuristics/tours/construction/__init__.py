"""The construction heuristics, which build the first solution."""
