"""The packer, which finds positions for the boxes of one load."""
