"""Readers of benchmark files, and exporters of plans."""
