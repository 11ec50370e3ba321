"""The version, which files record."""

__version__ = "0.2.0"
