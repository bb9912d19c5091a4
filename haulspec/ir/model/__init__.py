"""The pydantic models from which a `Problem` is built."""
