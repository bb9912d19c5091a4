"""Benchmark runners and generators. They are not part of the installed package."""
