"""The cache of packing results, and the tiers of effort behind it."""
