"""Loading patterns from past loads, after Hu et al. (2015), section 3."""
