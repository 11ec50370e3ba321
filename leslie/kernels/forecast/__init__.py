"""The loops of the probabilistic forecasts."""
