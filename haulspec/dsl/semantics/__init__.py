"""The steps from syntax nodes to a `Problem`: assembly, type checking and lowering."""
