"""The large neighbourhood search of Heggen et al. (2019)."""
