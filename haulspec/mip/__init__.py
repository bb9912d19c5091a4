"""A mixed-integer program that belongs to no solver, its builder, and the solver adapters."""
