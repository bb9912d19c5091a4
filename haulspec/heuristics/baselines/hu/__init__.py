"""The evolutionary algorithm of Hu et al. (2015)."""
