"""The reader of distance and time matrices."""
