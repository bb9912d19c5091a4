"""The engine: numba kernels under thin Python drivers."""
