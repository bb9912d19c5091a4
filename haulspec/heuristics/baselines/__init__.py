"""The published methods, for comparison. docs/papers.md says where each departs from its paper."""
