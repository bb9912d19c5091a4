"""The rules of container moves."""
