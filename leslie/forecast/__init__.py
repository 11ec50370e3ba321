"""Probabilistic forecasts of fertility, mortality, migration and population."""

from leslie.forecast.fertility import fit_tfr, tfr
from leslie.forecast.longevity import fit_life_expectancy, life_expectancy
from leslie.forecast.mortality_index import lee_carter, mortality
from leslie.forecast.net_migration import fit_migration, migration
from leslie.forecast.projection import population
from leslie.forecast.rates import death_rates

__all__ = [
    "death_rates",
    "fit_life_expectancy",
    "fit_migration",
    "fit_tfr",
    "lee_carter",
    "life_expectancy",
    "migration",
    "mortality",
    "population",
    "tfr",
]
