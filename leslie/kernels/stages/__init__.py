"""The loops of `leslie.stages`."""
