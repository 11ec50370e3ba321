"""Fit the world values again: python data/forecast/refit_world.py FOLDER_OF_WPP_2024"""

import sys
from pathlib import Path

import xarray as xr
from refit_life_table import HIV

import leslie
from leslie import forecast
from leslie.forecast.past import Past

NOTES = """\
# Fitted by refit_world.py to 236 countries in 1950-2020. Life expectancy leaves out the 21 with a large HIV epidemic.
# Source of those: United Nations, DESA, Population Division, World Population Prospects 2024, CC BY 3.0 IGO.
"""  # noqa: E501

if __name__ == "__main__":
    needed = ["population", "fertility", "mortality", "sex_ratio", "tfr", "life_expectancy"]
    past = Past(leslie.read_wpp(sys.argv[1], keep=needed), start=2020)
    fits = [
        forecast.fit_tfr(past.tfr()),
        forecast.fit_life_expectancy(past.life_expectancy().drop_sel(country=HIV)),
        forecast.fit_migration(past.migration(), past.population),
    ]
    rows = "".join(f"{name},{value.item():.5g}\n" for name, value in xr.merge(fits).items())
    Path(__file__).with_name("world.csv").write_text(f"{NOTES}name,value\n{rows}")
