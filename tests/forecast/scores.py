"""The scores in docs/forecasts.md: python -m tests.forecast.scores FOLDER_OF_REFERENCE_DATA"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import leslie
from leslie import forecast
from leslie.errors import held_warnings
from leslie.forecast.past import Past

INPUTS = [
    "population", "fertility", "mortality", "migration", "sex_ratio", "tfr", "life_expectancy",
]  # fmt: skip


def hiv_countries(data):
    return json.loads((data / "forecasts/expected.json").read_text())["e0"]["hiv_countries"]


def fitted(past, hiv):
    """The world values of the TFR and life expectancy, from nothing after the start."""
    expectancy = past.life_expectancy().drop_sel(country=hiv)
    return forecast.fit_tfr(past.tfr()).merge(forecast.fit_life_expectancy(expectancy))


def score(paths, truth, relative=False):
    """The median's mean error, and the shares inside the 80% and 95% intervals."""
    truth = truth.sel(time=paths.time, country=paths.country).values
    lowest, low, median, high, highest = np.quantile(paths, [0.025, 0.1, 0.5, 0.9, 0.975], axis=-1)
    return {
        "error": np.mean(abs(median - truth) / (truth if relative else 1)),
        "in_80": np.mean((low <= truth) & (truth <= high)),
        "in_95": np.mean((lowest <= truth) & (truth <= highest)),
    }


@held_warnings()
def out_of_sample(wpp, start, hiv, migrations=("drawn",), draws=1000):
    """Fitted to the periods before `start`, and scored on all from there to 2020."""
    past, rows = Past(wpp, start), {}
    world = fitted(past, hiv).merge(forecast.fit_migration(past.migration(), past.population))
    asked = {"end": 2020, "draws": draws, "seed": 1, "world": world}
    for name, persistent in {"tfr": False, "persistent tfr": True}.items():
        rows[name] = score(forecast.tfr(past.tfr(), persistent=persistent, **asked), wpp["tfr"])
    paths = forecast.life_expectancy(past.life_expectancy(), **asked)
    for sex in ("female", "male"):
        truth, own = wpp["life_expectancy"].sel(sex=sex), paths.sel(sex=sex)
        rows[sex] = score(own.drop_sel(country=hiv), truth)
        rows[f"{sex}, HIV"] = score(own.sel(country=hiv), truth)
    inputs = {name: array.drop_sel(country=hiv) for name, array in wpp.items()}
    for migration in migrations:
        total = forecast.population(inputs, start=start, migration=migration, **asked).total[1:]
        rows[migration] = score(total, wpp["population"].sum(["age", "sex"]), relative=True)
    return pd.DataFrame(rows).T


def agreement(paths, median, folder, stem, column, unit=None):
    """Medians over countries: of the distance from the UN's median, and of the ratio of the
    widths of the 80% intervals. With a `unit`, the distance is relative."""
    low, middle, high = np.quantile(paths, [0.1, 0.5, 0.9], axis=-1)
    lower, upper = (
        pd.read_csv(folder / f"{stem.format(bound)}.txt.gz", sep="\t", index_col="country_code")
        .loc[paths.country.values, column]
        .to_numpy()
        for bound in ("80l", "80u")
    )
    theirs = median.sel(time=paths.time, country=paths.country).values
    return {
        "distance": np.median(abs(middle - theirs) / (theirs if unit else 1)),
        "width": np.median((high - low) / (upper - lower)) / (unit or 1),
    }


@held_warnings()
def against_wpp2019(wpp, folder, hiv, draws=1000):
    """By quantity and year. Rates are those of the period that ends then."""
    world, keep = fitted(Past(wpp, 2020), hiv), ["total", "tfr", "life_expectancy"]
    cube = forecast.population(
        wpp, start=2020, end=2100, draws=draws, seed=1, keep=keep, world=world
    )
    totals, rows = wpp["population"].sum(["age", "sex"]), {}
    for year in (2050, 2100):
        rates, period = cube.sel(time=year - 5), f"{year - 5}-{year}"
        rows["tfr", year] = agreement(rates.tfr, wpp["tfr"], folder, "tfrproj{}", period)
        for sex, stem in {"female": "e0Fproj{}", "male": "e0Mproj{}"}.items():
            paths = rates.life_expectancy.sel(sex=sex).drop_sel(country=hiv)
            median = wpp["life_expectancy"].sel(sex=sex)
            rows[sex, year] = agreement(paths, median, folder, stem, period)
        total = cube.total.sel(time=year)
        rows["total", year] = agreement(total, totals, folder, "popproj{}", str(year), unit=1000)
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    data = Path(sys.argv[1])
    hiv, wpp = hiv_countries(data), leslie.read_wpp(data / "wpp2019", keep=INPUTS)
    print("Against WPP 2019", against_wpp2019(wpp, data / "wpp2019", hiv).round(3), sep="\n")
    for start in (1980, 1990, 2000):
        found = out_of_sample(wpp, start, hiv, ("drawn", "given", "none"))
        print(f"\nWPP 2019 from {start}", found.round(3), sep="\n")
    found = out_of_sample(leslie.read_wpp(data / "wpp2024", keep=INPUTS), 1990, hiv)
    print("\nWPP 2024 from 1990", found.round(3), sep="\n")
