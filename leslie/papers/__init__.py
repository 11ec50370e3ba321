"""The papers' published figures, recomputed through the public functions."""
