"""Container moves as tasks with alternatives, and the models that chain them into routes."""
