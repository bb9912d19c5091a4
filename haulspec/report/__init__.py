"""Plans and comparisons as HTML files that need no network."""
