"""The subproblem of the exact methods, which decides whether a load can be packed."""
