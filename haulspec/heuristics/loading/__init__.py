"""The packer: finds positions for the boxes of one load."""
