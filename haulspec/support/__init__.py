"""Utilities that know nothing of freight: diagnostics, files, time budgets, threads and record arrays."""
