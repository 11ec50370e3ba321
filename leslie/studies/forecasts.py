"""The parameters under ``[sample]`` whose distribution is a forecast from the inputs' own past."""

from typing import Any

from leslie.errors import InputError
from leslie.studies import fields
from leslie.studies.model import Model

PERIOD = "period"  # The dimension of a forecast's paths. Other paths have years of their own.
# By parameter, the options of its forecast.
KEYS: dict[str, dict[str, fields.Reader]] = {
    "tfr": {"persistent": fields.flag, "correlation": fields.number},
    "life_expectancy": {},
    "migration_per_year": {},
}

Asked = dict[str, dict[str, Any]]


def asked_for(sample: Any, model: Model) -> Asked:
    """The parameters to forecast, with their options."""
    asked = {}
    for key, given in sample.items() if isinstance(sample, dict) else ():
        if not isinstance(given, dict) or given.get("distribution") != "forecast":
            continue
        if key not in KEYS.keys() & model.parameters.keys():
            raise InputError(
                f"sample.{key} cannot be forecast. In the cohort model, {', '.join(KEYS)} can."
            )
        if sample.get("method") == "saltelli":
            raise InputError(f"sample.{key} is a forecast, which a Saltelli design cannot hold.")
        asked[key] = fields.section(
            f"sample.{key}", given, {"distribution": fields.text} | KEYS[key]
        )
        del asked[key]["distribution"]
    return asked
