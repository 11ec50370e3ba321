"""``leslie forecast``. Its download comes from the reference data, as `conftest` arranges."""

import re

import numpy as np
import pandas as pd
import pytest

import leslie

pytestmark = pytest.mark.usefixtures("data")


def cells(out, title, label):
    """The figures of a row: ours, and then the UN's."""
    row = re.search(rf"{title}.*?  {label}  (.*?)\n", out, re.DOTALL)[1]
    return [float(figure.replace(",", "")) for figure in re.findall(r"[\d,.]+", row)]


def published(data, stem, column):
    table = pd.read_csv(data / f"wpp2019/{stem}.txt.gz", sep="\t")
    return table.loc[table["country_code"] == 356, column].sum()


def test_the_cube_is_the_observed_past_and_then_the_forecast(command):
    done = command("forecast", "india", "-o", "india.nc", "--draws", 50, "--seed", 4)
    assert (done.code, done.err) == (0, "")
    assert "migration is the inputs' own, with no uncertainty" in done.out
    cube, wpp = leslie.load("india.nc"), leslie.datasets.wpp2024("India")
    keep = ["population", "total", "tfr", "life_expectancy"]
    paths = leslie.forecast.population(wpp, start=2020, end=2100, draws=50, seed=4, keep=keep)
    for name in keep:
        own = paths[name].isel(country=0)
        np.testing.assert_array_equal(cube[name].sel(time=slice(2020, None)), own)
    past = cube.sel(time=slice(2015), scenario=7)
    observed = wpp["population"].isel(country=0).sel(time=past.time)
    np.testing.assert_array_equal(past.population, observed)
    np.testing.assert_allclose(past.total, observed.sum(["age", "sex"]))
    un = leslie.datasets.wpp2024("India", keep=["tfr", "life_expectancy"])
    for name, series in un.items():
        np.testing.assert_allclose(past[name], series.isel(country=0)[:14], rtol=0.005)
    ours = np.quantile(paths.total.sel(time=2100), [0.5, 0.1, 0.9]) / 1e6
    assert cells(done.out, "Population", 2100)[:4] == [*ours.round(), 1505]
    assert "exists" in command("forecast", "India", "-o", "india.nc").err


def test_a_folder_of_tables_gives_the_uns_own_medians_and_bounds(command, data):
    out = command("forecast", 356, "--wpp", data / "wpp2019", "--draws", 20).out
    assert cells(out, "Population", 2100)[3:] == [1447, 1056, 1873]
    for title, stem, median in [("Births", "tfrproj", "Med"), ("female", "e0Fproj", "")]:
        un = [published(data, stem + ending, "2045-2050") for ending in (median, "80l", "80u")]
        assert cells(out, title, "2045-2050")[3:] == pytest.approx(un, abs=0.0501)


def test_the_fan_opens_where_the_observed_line_ends(command):
    options = "--start", 1990, "--end", 2020, "--migration", "drawn", "--draws", 20
    assert command("forecast", "Japan", "-o", "japan.nc", *options).code == 0
    assert command("plot", "japan.nc").out == "Wrote japan-fan.png\n"
    cube, figure = leslie.load("japan.nc"), pytest.importorskip("matplotlib.figure").Figure()
    for variable, select, last in [("total", {}, 1990), ("life_expectancy", {"sex": "male"}, 1985)]:
        ax = leslie.plot.fan(cube, variable=variable, select=select, ax=figure.add_subplot())
        lines = {line.get_label(): line.get_xydata() for line in ax.lines}
        assert lines["Observed"][[0, -1], 0].tolist() == [1950, last]
        assert lines["Median"][0].tolist() == lines["Observed"][-1].tolist()
        assert min(band.get_paths()[0].vertices[:, 0].min() for band in ax.collections) == last
        np.testing.assert_array_equal(
            lines["UN's median"][:, 1], cube[f"un_{variable}"].sel(select)
        )
    women = leslie.plot.fan(cube, select={"sex": "female"}, ax=figure.add_subplot())
    assert [line.get_label() for line in women.lines] == ["Observed", "Median"]
    later = leslie.plot.fan(cube, select={"time": slice(2000, 2020)}, ax=figure.add_subplot())
    assert [line.get_label() for line in later.lines] == ["Median", "UN's median"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("Unitedstates", "Did you mean 'United States of America'"),
        ("India --start 2050", "estimates are for 1950.*up to 2020"),
        ("India --end 2020", "must be after the start"),
        ("India --end 2150", "add --migration drawn"),
        ("India --migration some", "given, none, drawn"),
        ("./", "add --wpp"),
    ],
)
def test_a_mistake_gets_one_line(command, words, message):
    done = command("forecast", *words.split())
    assert done.code == 1
    assert re.fullmatch(f"Error: .*{message}.*\n", done.err)


def test_without_the_tables_it_says_what_to_fetch(command, tmp_path, monkeypatch):
    monkeypatch.setenv("LESLIE_WPP_MIRROR", str(tmp_path))
    monkeypatch.setenv("LESLIE_CACHE_DIR", str(tmp_path / "cache"))
    done = command("forecast", "India")
    assert done.code == 1
    assert "mxF5.txt" in done.err
    assert str(tmp_path / "cache" / "wpp2024") in done.err
