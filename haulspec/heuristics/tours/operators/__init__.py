"""The ruin and recreate operators."""
