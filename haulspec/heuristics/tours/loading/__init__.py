"""Heuristics that fill whole vehicles, and the packing of routes outside the search."""
