"""The heuristic for container transport by road and rail.

It is a ruin-and-recreate search under simulated annealing (`annealing`), which removes jobs and reinserts each by its
best option (`operators`). Between its phases, set partitioning recombines the routes found so far (`search`).
`haulspec.compiler.drayage.tasks` defines jobs, options, tasks and steps.
"""
