"""The 1983 system-dynamics model of India: 15 age levels in each of 4 income groups."""

from leslie.dynamics.scenarios import calibrated, defaults, policies
from leslie.dynamics.simulation import simulate

__all__ = ["calibrated", "defaults", "policies", "simulate"]
