"""Probabilistic forecasts of fertility, mortality, migration and population."""

__all__: list[str] = []
