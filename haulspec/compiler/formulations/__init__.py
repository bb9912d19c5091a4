"""The MIP formulations. Each is written once, against a builder that knows no solver."""
