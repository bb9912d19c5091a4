"""The ways to solve a problem. Each declares the features that it plans, and refuses the rest."""
