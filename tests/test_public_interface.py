"""Released names, arguments, results, flags and keys are kept for good. Add; never take away."""

import inspect
import pkgutil
from pathlib import Path

import typer
import xarray as xr

import leslie
from leslie import contraception, dynamics, stable, stages, trend
from leslie.cli.app import app
from leslie.studies import draws, forecasts, input_tables, inputs, models, moves, study
from leslie.studies.model import named_model
from leslie.trend.methods import METHODS

STUDY = """
model = "cohort"
inputs = { dataset = "india_1981", tfr = "tfr.csv" }
settings = { start = 1981, end = 1991 }
[sample]
count = 8
seed = 1
method = "saltelli"
decay = { distribution = "uniform", scale = 0.02 }
effort = { distribution = "uniform", scale = 0.5 }
"""


def signatures(module):
    for name in module.__all__:
        member, full_name = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(member):
            yield from signatures(member)
        elif inspect.isclass(member):
            yield f"{full_name}: {member.__base__.__name__}"
        else:
            assert member.__doc__, f"{full_name} has no docstring"
            given = inspect.signature(member).parameters.values()
            bare = [parameter.replace(annotation=parameter.empty) for parameter in given]
            yield f"{full_name}{inspect.Signature(bare)}"


def commands():
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        yield f"leslie {name} {' '.join('/'.join(word.opts) for word in command.params)}"


def study_keys():
    for module in pkgutil.iter_modules(models.__path__):
        model = named_model(module.name)
        for part in ("inputs", "options", "parameters", "summary_options"):
            yield " ".join([f"study {module.name} {part}:", *sorted(getattr(model, part))])
    sections = {
        "[inputs]": [*inputs.SOURCES, *inputs.BY_YEAR],
        "[inputs] moves": moves.MOVES,
        "[inputs] table": input_tables.KEYS,
        "[sample]": draws.OPTIONS,
        "[sample] ar1": draws.AR1,
        **{f"[sample] forecast of {key}": own for key, own in forecasts.KEYS.items()},
        "[output]": study.OUTPUT,
    }
    for section, keys in sections.items():
        yield " ".join([f"study {section}:", *sorted(keys)])


def fits():
    census = leslie.datasets.india_censuses()
    given = {"saturation": 2e9, "references": 2 * census.expand_dims(reference=1)}
    for name, method in METHODS.items():
        found = trend.fit(census, method=name, **{key: given[key] for key in method.needs})
        yield " ".join([f"fit {name} gives", *sorted(found.data_vars)])


def file_attributes(folder):
    """Those of a study that reads a table and draws a sample."""
    (folder / "tfr.csv").write_text("year,tfr\n1981,4\n")
    (folder / "study.toml").write_text(STUDY)
    with leslie.run_study(folder / "study.toml", path=folder / "cube.nc") as cube:
        yield " ".join(["sobol_indices gives", *sorted(leslie.sobol_indices(cube.total[-1]))])
    with xr.open_dataset(folder / "cube.nc") as file:
        for name in ("total", "decay", "scenario", "time"):
            yield " ".join([f"file attributes of {name}:", *sorted(file[name].attrs)])
        yield " ".join(["file attributes:", *sorted(file.attrs)])


def results(india):
    rates = {"fertility": india.fertility, "mortality": india.mortality}
    cube, analysis = leslie.project(**india, start=1981, end=1991), stable.analyse(**rates)
    schedule = stable.net_maternity(**rates)
    expectancy = xr.DataArray([60, 58], {"sex": ["female", "male"]})
    zones = xr.DataArray([1.0, 2.0], dims="zone")
    found = {
        "project": cube,
        "indicators": leslie.indicators(cube, working_ages=(15, 60)),
        "life_table": leslie.life_table(india.mortality),
        "survival": leslie.survival(india.mortality),
        "analyse": analysis,
        "eigen": stable.eigen(leslie.matrix(**rates)),
        "abrupt_change": stable.abrupt_change(analysis, nrr=1, time=5, life_expectancy=expectancy),
        "required_users": contraception.required_users(schedule, growth_rate=0.01, start_age=20),
        "staged_uptake": contraception.staged_uptake(schedule, ages=[20], shares=[0.5]),
        "simulate": dynamics.simulate(end=1952),
        "backtest": trend.backtest(leslie.datasets.india_censuses(), method="arithmetic"),
        "master_plan": trend.master_plan(zones, zones, water_per_head=1, wastewater_per_head=1),
        "stages.build": (birds := stages.build([0.2, 0.5], [0, 3], census="post")),
        "stages.simulate": stages.simulate(birds, [1, 1], steps=1, runs=1, seed=0),
        "stages.stochastic_growth": stages.stochastic_growth(birds, seed=0, steps=1),
        "stages.traits": stages.traits(birds),
        "stages.transients": stages.transients(birds),
        "stages.contributions": stages.contributions(birds, birds),
    }
    for name, result in found.items():
        yield " ".join([f"{name} gives", *sorted(result.data_vars)])


def test_the_public_interface_is_the_pinned_one(india, tmp_path):
    pinned = Path(__file__).with_name("public_interface.txt").read_text().splitlines()
    names = [*signatures(leslie), *commands(), *study_keys()]
    assert [*names, *results(india), *fits(), *file_attributes(tmp_path)] == pinned
