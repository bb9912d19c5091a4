"""The explanations of why an order is unserved."""
