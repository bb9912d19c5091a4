"""Container jobs as tasks with alternatives, and the decoding of their routes into a `Plan`."""
