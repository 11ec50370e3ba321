"""The papers' published figures, recomputed through the public functions."""

from leslie.papers.reproduction import reproduce

__all__ = ["reproduce"]
