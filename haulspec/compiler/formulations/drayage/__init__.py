"""The flow relaxation of drayage, and the timing of handovers between trucks."""
