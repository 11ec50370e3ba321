import functools
import os
import pickle
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import leslie
from leslie.scenarios import grids, sampling
from leslie.sweeps import running_summary
from leslie.sweeps.checkpoint import progress_towards
from leslie.sweeps.tallies import Tally
from tests.arrays import along

YEARS = along(time=[2000, 2010, 2020])([0.0, 10.0, 20.0])


def scenarios():
    draws = leslie.sample(50, seed=1, rate=stats.norm(0.01, 0.02))
    return leslie.cross(leslie.grid(start=[-3.0, 7e8], place=["north", "south"]), draws)


def growth(start, place, rate):
    total = (start * np.exp(YEARS * rate) + (place == "north")).assign_attrs(units="persons")
    return xr.Dataset({"total": total, "grew": rate > 0, "place_name": place}, attrs={"step": 10})


@pytest.fixture(scope="module")
def unbroken():
    return leslie.summarise(growth, scenarios(), over="draw")


def assert_same(summary, expected):
    xr.testing.assert_equal(summary, expected)
    assert expected.attrs.items() <= summary.attrs.items()


@pytest.mark.parametrize("over", ["scenario", "draw", "start", "place"])
def test_a_summary_is_that_of_the_whole_cube(over):
    cube, q = leslie.sweep(growth, scenarios()), (0.5, 0, 0.31, 1)
    summary = leslie.summarise(growth, scenarios(), q=q, over=over, block=23)
    exact = leslie.quantiles(cube, q=q, over=over)
    xr.testing.assert_allclose(summary[["total", "grew"]], exact, rtol=1e-3, atol=0)
    whole = cube if over == "scenario" else leslie.unstack(cube)
    for name in ("total", "grew"):
        xr.testing.assert_allclose(summary[f"{name}_mean"], whole[name].mean(over), rtol=1e-13)
        xr.testing.assert_allclose(summary[f"{name}_sd"], whole[name].std(over), rtol=1e-9)
    assert len(summary) == 6
    assert summary.total_sd.units == "persons"
    assert summary.grew_mean.attrs == {"units": "1", "long_name": "chance of grew"}
    assert (summary.seed, summary.step, summary.summarised_count) == (1, 10, whole.sizes[over])


@pytest.mark.parametrize("options", [{"block": 7, "threads": 3}, {"block": 64, "threads": 1}])
def test_no_bit_depends_on_blocks_threads_or_order(unbroken, options):
    assert_same(leslie.summarise(growth, scenarios(), over="draw", **options), unbroken)
    shuffled = scenarios().isel(scenario=np.random.default_rng(0).permutation(200))
    found = leslie.summarise(growth, shuffled, over="draw", **options)
    assert_same(found.sortby(["start", "place"]), unbroken)


@pytest.mark.parametrize("over", ["draw", "start"])
def test_a_described_set_has_the_summary_of_the_held_one(over, monkeypatch):
    expected = leslie.summarise(growth, scenarios(), over=over)
    for module in (grids, sampling):
        monkeypatch.setattr(module, "MOST_HELD", 0)
    assert_same(leslie.summarise(growth, scenarios(), over=over, block=70), expected)
    north = scenarios().isel(scenario=slice(50))
    found = leslie.summarise(growth, north, over="draw").total.squeeze()
    assert found.equals(leslie.summarise(growth, north.compute(), over="draw").total.squeeze())


def test_one_fraction_gives_no_dimension_and_a_taken_name_gets_a_suffix():
    summary = leslie.summarise(
        lambda a, b: (a + b).rename("a"), leslie.grid(a=[0, 10], b=[1, 2, 6]), q=0.5, over="b"
    )
    assert summary.a.dims == ("a_parameter",)
    assert (summary.a.values.tolist(), summary.a_mean.values.tolist()) == ([2, 12], [3, 13])


def test_a_nan_spoils_only_its_own_figures_and_is_named():
    def model(x, y):
        return xr.Dataset({"z": (x + y + YEARS).where((y < 2) | (x == 0)).where(YEARS < 20)})

    with pytest.warns(leslie.LeslieWarning, match=r"z is NaN at scenario=6 \(x=1, y=2\), and in 1"):
        summary = leslie.summarise(model, leslie.grid(x=[0, 1], y=range(4)), over="y", block=3)
    for array in summary.values():
        assert array.sel(x=1).isnull().all()
        assert array.sel(x=0, time=[2000, 2010]).notnull().all()
    # NaN in every scenario, as flows are in the last year, gives no warning.
    assert leslie.summarise(model, leslie.grid(x=0, y=range(4))).z.sel(time=2020).isnull().all()


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (growth, {"over": "draws"}, "Did you mean 'draw'"),
        (growth, {"over": "rate"}, "something that was crossed"),
        (growth, {"q": [5, 95]}, "q is 5"),
        (growth, {"q": []}, "q is empty"),
        (None, {}, "function is needed"),
        (lambda place, **_: place, {}, "no numbers"),
        (lambda rate, **_: xr.Dataset({"x": rate, "x_sd": rate}), {}, "'x_sd', a name"),
        (lambda rate, **_: rate - rate.mean(), {}, "depends on the scenarios of its block"),
    ],
)
def test_what_cannot_be_summarised_is_refused_and_leaves_nothing(model, options, words, tmp_path):
    with pytest.raises(leslie.InputError, match=words):
        leslie.summarise(model, scenarios(), path=tmp_path / "summary.nc", **options)
    assert not list(tmp_path.iterdir())


def test_part_of_a_grid_is_refused():
    with pytest.raises(leslie.InputError, match="Only a whole grid"):
        leslie.summarise(growth, scenarios().isel(scenario=slice(70)), over="draw")


def test_ten_times_the_scenarios_take_no_more_memory(monkeypatch):
    monkeypatch.setattr(sampling, "MOST_HELD", 0)
    peaks = []
    for count in (100, 2 * 10**5, 2 * 10**6):  # The first loads the kernel.
        tracemalloc.start()
        draws = leslie.sample(count, seed=1, x=stats.uniform(1, 1))
        summary = leslie.summarise(lambda x: x, draws, block=50_000, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 1e6
    np.testing.assert_allclose(summary.x, [1.05, 1.5, 1.95], rtol=1e-3)
    assert summary.x_sd == pytest.approx(12**-0.5)


def fragile(log, start, place, rate):
    """It logs its blocks, and fails at scenario 120 in the way that a file beside the log says."""
    places, fault = rate["scenario"].values, log.with_name("fault")
    if len(places) == 20:
        if 120 in places and fault.exists():
            if fault.read_text() == "raise":
                raise KeyboardInterrupt
            fault.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        with log.open("a") as file:
            print(places[0], file=file)
    return growth(start, place, rate)


def run(folder, **options):
    model = functools.partial(fragile, folder / "log")
    options = {"over": "draw", "block": 20, "threads": 1, "path": folder / "summary.nc"} | options
    return leslie.summarise(model, scenarios(), **options)


def starts(folder):
    return sorted(map(int, (folder / "log").read_text().split()))


@pytest.fixture
def stopped(tmp_path):
    (tmp_path / "fault").write_text("raise")
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path)
    (tmp_path / "fault").unlink()
    return tmp_path


def test_an_interrupted_run_goes_on_with_no_block_run_twice(stopped, unbroken):
    assert progress_towards(stopped / "summary.nc").startswith("120 of 200 scenarios")
    with pytest.raises(leslie.InputError, match="What changed: q"):
        run(stopped, q=0.5)
    with pytest.raises(leslie.InputError, match="What changed: .*summarised_over"):
        run(stopped, over="scenario")
    with pytest.raises(leslie.InputError, match="different sweep"):
        leslie.sweep(growth, scenarios(), path=stopped / "summary.nc")
    assert_same(run(stopped), unbroken)
    assert starts(stopped) == list(range(0, 200, 20))
    assert_same(leslie.load(stopped / "summary.nc"), unbroken)
    assert not (stopped / "summary.nc.partial").exists()


def test_a_damaged_tally_is_counted_again(stopped, unbroken):
    [file] = (stopped / "summary.nc.partial").glob("*.npz")
    file.write_bytes(file.read_bytes()[:-200])
    assert_same(run(stopped, block=33), unbroken)


def test_ctrl_c_while_a_block_is_being_added_does_not_count_it_twice(tmp_path, unbroken):
    def add(tally, part, real=Tally.add, calls=iter(range(9))):  # noqa: B008
        real(tally, part)
        if next(calls) == 3:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Tally, "add", add)
        with pytest.raises(KeyboardInterrupt):
            run(tmp_path)
    assert_same(run(tmp_path), unbroken)


def test_a_killed_caller_goes_on_from_its_last_save(tmp_path, unbroken):
    (tmp_path / "fault").write_text("kill")
    script = (
        f"import pathlib, {running_summary.__name__} as saves; saves._WORK_PER_SAVE = 0; "
        f"from tests.sweeps.test_summarising import run; run(pathlib.Path({str(tmp_path)!r}))"
    )
    root = os.path.dirname(leslie.__path__[0])  # noqa: PTH120
    assert subprocess.run([sys.executable, "-c", script], cwd=root).returncode == -signal.SIGKILL
    assert not (tmp_path / "summary.nc").exists()
    assert_same(run(tmp_path), unbroken)
    assert starts(tmp_path) == list(range(0, 200, 20))


def test_a_cluster_that_loses_a_worker_gives_the_same_bits(client, tmp_path, unbroken):
    (tmp_path / "fault").write_text("kill")
    assert_same(run(tmp_path, client=client), unbroken)
    assert not (tmp_path / "fault").exists()


def test_what_a_worker_sends_does_not_grow_with_its_block(client, monkeypatch):
    def put(summary, scenarios, finished, real=running_summary.RunningSummary.put):
        sizes.append(len(pickle.dumps(finished)))
        real(summary, scenarios, finished)

    sizes = []
    monkeypatch.setattr(running_summary.RunningSummary, "put", put)
    draws = leslie.sample(10**7, seed=1, x=stats.uniform(1, 1)).isel(scenario=slice(10**6))
    summary = leslie.summarise(lambda x: x, draws, client=client, block=250_000)
    assert len(sizes) == 4
    assert max(sizes) < 16 * 513 + 3000  # From 1 to 2 there are 513 buckets.
    assert_same(summary, leslie.summarise(lambda x: x, draws))


def test_years_have_exact_quantiles_and_no_warning():
    years, q = np.random.default_rng(0).integers(2050, 2056, 1001), (0.1, 0.25, 0.5, 0.75, 0.9)
    summary = leslie.summarise(lambda x: x.rename("peak"), {"x": years}, q=q, block=100)
    np.testing.assert_array_equal(summary.peak, np.quantile(years, q))


@pytest.mark.parametrize(("centre", "spread"), [(1.0103, 2e-4), (-2050, 1), (1e9, 1e3)])
def test_a_spread_too_narrow_for_the_quantiles_is_warned_of(centre, spread):
    values = {"x": np.random.default_rng(0).normal(centre, spread, 1001)}
    with pytest.warns(leslie.LeslieWarning, match="quantiles of narrow may be off"):
        leslie.summarise(lambda x: xr.Dataset({"narrow": x, "wide": x - centre}), values)
    leslie.summarise(lambda x: x, values, q=(0, 1))  # These two are exact.


def test_the_narrow_first_years_of_a_projection_give_no_warning():
    rates = leslie.grid(rate=np.linspace(0, 0.02, 50))
    leslie.summarise(lambda rate: 1234.5 * np.exp(rate * YEARS**3 / 1e3 + rate / 1e3), rates)


def test_a_total_of_both_sexes_under_the_label_of_one_is_warned_of():
    def model(x):
        people = along(age=[0, 5], sex=["female", "male"])([[1.0, 2], [3, 4]]) * x
        return xr.Dataset({"population": people, "total": people.sum(["age", "sex"])})

    with pytest.warns(leslie.LeslieWarning, match="sex=male does not apply to total"):
        leslie.summarise(lambda x: model(x).sel(sex="male"), {"x": [1, 2, 3]})
    leslie.summarise(lambda x: model(x).population.sel(sex="male"), {"x": [1, 2, 3]})


def test_fifty_billion_scenarios_start_without_a_list_of_their_blocks():
    def model(a, b):
        if a.size > 100:
            raise KeyboardInterrupt
        return a + b

    huge = leslie.grid(a=np.arange(250_000.0), b=np.arange(200_000.0))
    leslie.summarise(model, huge.isel(scenario=slice(3)))  # This loads the kernel.
    tracemalloc.start()
    with pytest.raises(KeyboardInterrupt):
        leslie.summarise(model, huge, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_a_worker_with_another_version_is_refused(client):
    def set_version(number):
        leslie.version.__version__ = number

    client.run(set_version, "0.0.1")
    try:
        with pytest.raises(leslie.InputError, match="A worker has leslie 0.0.1"):
            leslie.summarise(growth, scenarios(), client=client)
    finally:
        client.run(set_version, leslie.__version__)
