"""The column generation heuristic of Rajaei et al. (2022)."""
