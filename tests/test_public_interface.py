"""Released names, arguments, results, flags and keys are kept for good. Add; never take away."""

import inspect
from pathlib import Path

import typer
import xarray as xr

import leslie
from leslie import contraception, dynamics, stable, trend
from leslie.cli.app import app
from leslie.studies.model import named_model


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
    for name in ("cohort", "contraception", "dynamics"):
        model = named_model(name)
        for part in ("inputs", "options", "parameters", "summary_options"):
            yield " ".join([f"study {name} {part}:", *sorted(getattr(model, part))])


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
    }
    for name, result in found.items():
        yield " ".join([f"{name} gives", *sorted(result.data_vars)])


def test_the_public_interface_is_the_pinned_one(india):
    pinned = Path(__file__).with_name("public_interface.txt").read_text().splitlines()
    assert [*signatures(leslie), *commands(), *study_keys(), *results(india)] == pinned
