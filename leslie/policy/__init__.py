"""Policies. Each takes a schedule of rates and returns it changed.

They combine in any order, but `pattern` and `life_expectancy` set the level, and so come first.
"""

from leslie.policy.fertility import decay, family_planning, marriage_age, pattern
from leslie.policy.longevity import life_expectancy
from leslie.policy.mortality import mortality_decline
from leslie.policy.paths import ramp

__all__ = [
    "decay",
    "family_planning",
    "life_expectancy",
    "marriage_age",
    "mortality_decline",
    "pattern",
    "ramp",
]
