"""The arc-flow and vehicle-indexed formulations of routing."""
