"""The search over routes: ruin and recreate under annealing (Christiaens and Vanden Berghe 2020)."""
