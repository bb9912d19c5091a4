"""The cluster-first, route-second method of Göçmen and Erol (2019)."""
