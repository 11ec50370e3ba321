"""The loops of the 60-level model."""
