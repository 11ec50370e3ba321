"""Against popbio, popdemo, Rage and others: exact values to 1e-12, simulated ones to 4 errors."""

from functools import partial

import numpy as np
import pytest

from leslie import stable, stages

same = partial(np.testing.assert_allclose, rtol=1e-12, atol=1e-14)


def assert_near(found, wanted, *errors):
    assert (abs(np.asarray(found) - wanted) <= 4 * np.sqrt(sum(e**2 for e in errors))).all()


def share_error(share, runs):
    return np.sqrt(np.maximum(share * (1 - share), 1 / runs) / runs)


def test_the_course_example():
    matrix = [[0, 2.5, 1], [0.4, 0, 0], [0, 0.8, 0]]
    assert stages.project(matrix, [100, 40, 20], steps=10).total[-1].round(2) == 578.33


def test_projections(published, expected):
    for case in expected["project"].values():
        cube = stages.project(published[case["matrix"]], case["n0"], steps=case["steps"])
        same(cube.total, case["total"])
        same(cube.population[:, -1], case["last"])


def test_a_sequence(published, expected):
    case = expected["sequence"]["polar_bear"]
    sequence = published["polar_bear"].values[case["sequence"]]
    cube = stages.project(sequence, case["n0"], steps=len(sequence))
    same(cube.total, case["total"])
    same(cube.population[:, -1], case["last"])


def test_built_matrices(expected):
    for case in expected["build"].values():
        for census, root in zip(("pre", "post"), case["lambda"], strict=True):
            model = stages.build(case["survival"], case["fecundity"], census=census)
            same(model.matrix, case[census])
            same(stable.eigen(model).eigenvalue, root)


@pytest.mark.parametrize("density", ["ricker", "beverton_holt", "ceiling"])
def test_density_dependence(published, expected, density):
    for case in expected["density"].values():
        limit = {"density": density, "scale": case["scale"], "counted": case["count_weights"]}
        cube = stages.project(published[case["matrix"]], case["n0"], steps=case["steps"], **limit)
        same(cube.total, case[f"{density}_total"])


def test_traits(published, expected):
    names = {"nrr": "r0", "stable_generation_time": "parent_age"}
    for case in expected["traits"].values():
        for name, found in stages.traits(published[case["matrix"]]).items():
            same(found, case[names.get(name, name)])


def test_transient_indices(published, expected):
    for name in ("tortoise_med_high", "teasel"):
        case, bounds = expected["transient"][name], stages.transients(published[name])
        for index in ("reactivity", "first_step_attenuation", "inertia_upper", "inertia_lower"):
            same(bounds[index], case[index])
        own = stages.transients(published[name], case["n0"])
        same([own.reactivity, own.inertia], [case["of_n0"][k] for k in ("first_step", "inertia")])
        for found, peer in ((bounds, case), (own, case["of_n0"])):
            for kind in ("amplification", "attenuation"):
                extreme = peer[f"max_{kind}"]  # popdemo's error, where the start is the extreme.
                wanted = [1, 0] if isinstance(extreme, str) else list(extreme.values())
                same([found[f"max_{kind}"], found[f"{kind}_time"]], wanted)


def test_the_extremes_of_a_reducible_matrix_are_its_limits(published, expected):
    case = expected["transient"]["whale"]
    limits, found = dict(case["limits_by_the_equations"]), stages.transients(published["whale"])
    same(stages.transients(published["whale"], case["n0"]).inertia, limits.pop("inertia_of_n0"))
    same([found[name] for name in limits], list(limits.values()))
    assert found.amplification_time == found.attenuation_time == np.inf


def test_contributions(published, expected):
    plots, tortoises = expected["ltre"].values()
    found = stages.contributions(
        published["calathea"], published["calathea"].sel(environment="pooled")
    )
    found = found.sel(environment=plots["environment"])
    assert found.approximate_difference == pytest.approx(-0.116557, abs=5e-7)
    other = published[tortoises["matrix"]].drop_vars(["stage", "stage_to"])
    for ours, case in (
        (found, plots),
        (stages.contributions(other, published[tortoises["reference"]]), tortoises),
    ):
        same(ours.contribution, case["contribution"])
        same(ours.difference, case["difference"])


def test_stochastic_growth(published, expected):
    for case in [*expected["growth"].values(), *expected["markov"].values()]:
        matrices = published[case["matrix"]].isel(environment=slice(case.get("environments_used")))
        chances = {"weights": case.get("weights"), "markov": case.get("transition_to_by_from")}
        found = stages.stochastic_growth(matrices, seed=1, **chances)
        same(found.approximate_growth_rate, case["tuljapurkar"])
        assert found.standard_error < 5e-4
        errors = found.standard_error.item(), case["long_run_sim_se"]
        assert_near(found.growth_rate, case["long_run_sim"], *errors)
        if "log_lambda_of_mean" in case:
            same(found.mean_matrix_growth_rate, case["log_lambda_of_mean"])


def test_quasi_extinction(published, expected):
    for case in expected["quasi_extinction"].values():
        options = {"counted": case["count_weights"], "keep": "lowest", "seed": 1}
        cube = stages.simulate(published["hudsonia"], case["n0"], steps=50, runs=50_000, **options)
        wanted = np.array([0, *case["unrounded_cumulative"]])
        errors = share_error(wanted, 50_000), share_error(wanted, case["unrounded_runs"])
        assert_near(stages.extinction(cube, case["threshold"]), wanted, *errors)


def test_final_sizes(published, expected):
    for case in expected["final_size"].values():
        options = {"steps": 50, "runs": 20_000, "seed": 2, "times": 50}
        if "ceiling" in case:
            options |= {"density": "ceiling", "scale": 40, "counted": case["count_weights"]}
        logs = np.log(stages.simulate(published["hudsonia"], case["n0"], **options).total)
        errors = case["sd_log_total"] / np.sqrt([20_000, case["runs"]])
        assert_near(logs.mean(), case["mean_log_total"], *errors)
        assert_near(logs.std(), case["sd_log_total"], *errors / np.sqrt(2))


@pytest.mark.parametrize(("name", "births"), [("whale", "binomial"), ("passerine_pre", "poisson")])
def test_whole_individuals(published, expected, name, births):
    case, runs = expected["demographic"][name], 20_000
    model = (
        published[name] if "matrix" in case else {"survival": case["U"], "reproduction": case["F"]}
    )
    options = {"steps": case["steps"][-1], "times": case["steps"], "births": births}
    cube = stages.simulate(model, case["n0"], runs=runs, seed=3, **options)
    mean, variance, extinct = (np.array(values) for values in case["exact"].values())
    squares = (cube.total.values - mean[:, None]) ** 2
    assert_near(cube.total.mean("run"), mean, np.sqrt(variance / runs))
    assert_near(squares.mean(axis=1), variance, squares.std(axis=1) / np.sqrt(runs))
    assert_near(stages.extinction(cube, 1), extinct, share_error(extinct, runs))


def test_after_a_breeding_census_only_survivors_breed(expected):
    case, runs = expected["demographic"]["passerine_post"], 5_000
    built = stages.build(case["survival"], case["fecundity"], census="post")
    chances = case["exact_eventual_extinction"].values()
    for model, chance in zip((built, built.drop_attrs()), chances, strict=True):
        options = {"steps": 150, "times": 150, "births": "poisson"}
        cube = stages.simulate(model, case["n0"], runs=runs, seed=4, **options)
        assert_near(stages.extinction(cube, 1), chance, share_error(chance, runs))
