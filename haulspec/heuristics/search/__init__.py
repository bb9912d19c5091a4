"""The parts of the search that orders and containers share."""
