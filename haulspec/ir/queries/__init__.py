"""Values that are derived from a `Problem`: lookups by name, distances, and subproblems."""
