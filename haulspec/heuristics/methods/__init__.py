"""The papers' own methods, built from the engine's parts. docs/papers.md says where each departs from its paper."""
