"""The explanations of why a container job is unserved."""
