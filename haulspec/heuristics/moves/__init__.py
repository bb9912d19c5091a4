"""The engine for container moves."""
