"""Checks of a `Problem` that span several fields or declarations."""
