"""Orders and vehicles as arrays, and the decoding of their routes into a `Plan`."""
