"""Stable populations: what a population comes to if its rates never change."""

from leslie.stable.analysis import analyse
from leslie.stable.lotka import growth_rate
from leslie.stable.matrices import eigen
from leslie.stable.schedules import net_maternity, replacement
from leslie.stable.structure import distance, momentum
from leslie.stable.transition import abrupt_change

__all__ = [
    "abrupt_change",
    "analyse",
    "distance",
    "eigen",
    "growth_rate",
    "momentum",
    "net_maternity",
    "replacement",
]
