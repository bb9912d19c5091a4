"""The rules of three-dimensional loading."""
