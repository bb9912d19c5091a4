"""Proofs: a master that bounds the objective, and a check of each load that it proposes."""
