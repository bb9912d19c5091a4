"""The exact methods for orders: logic-based Benders decomposition over a routing master."""
