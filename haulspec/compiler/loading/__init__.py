"""Boxes, cargo spaces and loads as arrays."""
