"""The rules of routes that serve orders."""
