"""From a `Problem` to plain arrays for the engine, and from the engine's result back to a `Plan`."""
