"""Probabilistic forecasts of fertility, mortality, migration and population."""

from leslie.forecast.rates import death_rates

__all__ = ["death_rates"]
