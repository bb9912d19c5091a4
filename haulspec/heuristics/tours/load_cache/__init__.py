"""The packing cache: what the search knows about loads, and how much work it spends on each."""
