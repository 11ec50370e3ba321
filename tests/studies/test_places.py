import numpy as np
import pytest

from leslie import InputError, LeslieWarning
from leslie.studies.study import read_study

STUDY = """\
model = "cohort"
[inputs]
wpp = "un"
country = "India"
population = {{ file = "regions.csv"{select} }}
{inputs}
[settings]
start = 2020
end = 2030
{settings}
"""


@pytest.fixture
def read(tmp_path, monkeypatch, wpp2019):
    """Two regions of 630 million people each, on the UN's rates for India."""
    india = {name: array.sel(country=[356]) for name, array in wpp2019.items()}
    monkeypatch.setattr("leslie.studies.inputs.read_wpp", lambda *_, **__: india)
    rows = (f"{region},{age},15e6,15e6\n" for region in "NS" for age in range(0, 105, 5))
    (tmp_path / "regions.csv").write_text("region,age,female,male\n" + "".join(rows))
    (tmp_path / "moves.csv").write_text("region,2020\nN,-10\nS,4\n")

    def read(select="", inputs="", settings=""):
        text = STUDY.format(select=select, inputs=inputs, settings=settings)
        (tmp_path / "study.toml").write_text(text)
        return read_study(str(tmp_path / "study.toml"))

    return read


def test_regions_do_not_each_get_the_countrys_migrants(read):
    with pytest.raises(InputError, match="each region would get all the migrants"):
        read()


def test_regions_run_with_their_own_migrants_or_with_none(read):
    own = read(inputs='migration_per_year = "moves.csv"').run()
    np.testing.assert_allclose(own.migration.sel(time=2020), [-50, 20])
    assert not read(settings="migration_per_year = 0").run().migration.sel(time=2020).any()


def test_one_region_with_the_countrys_migrants_is_warned_of(read):
    with pytest.warns(LeslieWarning, match="has 630,000,000 people, yet gets all the migrants"):
        read(select=', select = { region = "N" }')


def test_one_number_of_migrants_for_several_regions_is_warned_of(read):
    with pytest.warns(LeslieWarning, match="settings.migration goes in full to each region"):
        read(settings="migration = 100")
