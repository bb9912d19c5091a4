"""Values that are derived from a `Plan`: its description, its claims and its rank among other plans."""
