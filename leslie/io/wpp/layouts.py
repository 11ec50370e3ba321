"""What the columns of the UN's tables mean. A heading in words must state its unit to be known."""

import re
from typing import NamedTuple

from leslie.io.wpp.countries import words


class Measure(NamedTuple):
    quantity: str
    power: int = 0  # Of ten, which brings the figures to our units.
    sex: str | None = None


_ROLES = {
    "code": "locid|(country|location) code",
    "name": "name|country|location|region subregion country or area",
    "iso": "iso3 (alpha )?code",
    "variant": "variant",
    "time": "time|year|period|reference date.*",
    "age": "age|agegrp",
    "age_start": "agegrpstart",
    "sex": "sex",
}

# A CSV's heading or a workbook's, or the caption over a workbook's columns of years or ages.
_BY_AGE = {
    "popfemale|female population by .*age.* thousands": Measure("population", 3, "female"),
    "popmale|male population by .*age.* thousands": Measure("population", 3, "male"),
    "asfr|age specific fertility rates? .*per 1 ?000 women": Measure("fertility", -3),
    "mx": Measure("mortality"),
}
_BOTH = "(both sexes combined )?"
_ALL_AGES = {
    f"poptotal|tpopulation1july|total population {_BOTH}as of 1 july thousands": Measure(
        "total", 3
    ),
    f"births|(number of )?births {_BOTH}thousands": Measure("births", 3),
    f"deaths|(total|number of) deaths {_BOTH}thousands": Measure("deaths", 3),
    f"netmigrations|net number of migrants {_BOTH}thousands": Measure("migration", 3),
    "tfr|total fertility (rate )?live births per woman": Measure("tfr"),
    "lexfemale|female life expectancy at birth years": Measure("life_expectancy", sex="female"),
    "lexmale|male life expectancy at birth years": Measure("life_expectancy", sex="male"),
    "sex ratio at birth males per 100 female births": Measure("sex_ratio", -2),
}


def role(heading: str) -> str | None:
    """What a column of labels holds."""
    return next((name for name, form in _ROLES.items() if re.fullmatch(form, words(heading))), None)


def measure(heading: str, *, by_age: bool, periods: bool = False) -> Measure | None:
    """What a column of figures holds, in a table that may have ages, and periods for years."""
    if words(heading) == "srb" and not by_age:  # The yearly tables have it per 100 females.
        return Measure("sex_ratio", 0 if periods else -2)
    forms = _BY_AGE if by_age else _ALL_AGES
    return next((each for form, each in forms.items() if re.fullmatch(form, words(heading))), None)


def variant_name(label: object) -> str:
    """``Lower 80 PI`` is ``lower_80``, and ``MEDIUM VARIANT`` is ``medium``."""
    return re.sub(" (pi|(fertility )?variant)$", "", words(label)).replace(" ", "_")
