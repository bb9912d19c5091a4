"""Many runs of one spec, side by side."""
