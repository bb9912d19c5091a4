"""Planning again from an earlier plan, around the routes that are locked. It works with any backend."""
