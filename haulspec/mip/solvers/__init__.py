"""The solver adapters. Each knows matrices, and nothing of freight."""
