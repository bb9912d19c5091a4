"""The formulation of three-dimensional loading, for MIP solvers and for CP-SAT."""
