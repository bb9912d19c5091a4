"""The heuristic for container transport by road and rail."""
