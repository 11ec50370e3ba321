"""Leslie and stage matrices of any species: projection, chance, extinction and life history."""

from leslie.stages.building import build
from leslie.stages.experiments import contributions
from leslie.stages.growth import stochastic_growth
from leslie.stages.life_history import traits
from leslie.stages.projection import project, simulate
from leslie.stages.risk import extinction
from leslie.stages.transient_indices import transients

__all__ = [
    "build",
    "contributions",
    "extinction",
    "project",
    "simulate",
    "stochastic_growth",
    "traits",
    "transients",
]
