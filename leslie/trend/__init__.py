"""Forecasts from census totals alone, for one town or for thousands at once."""

from leslie.trend.backtesting import backtest
from leslie.trend.forecasting import fit, forecast
from leslie.trend.zoning import master_plan

__all__ = ["backtest", "fit", "forecast", "master_plan"]
