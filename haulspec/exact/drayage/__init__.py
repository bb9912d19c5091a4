"""The exact method for containers: column generation, and a MIP over the routes within the gap."""
