"""Proofs for container moves."""
