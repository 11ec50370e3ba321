"""Fertility under a policy whose effect differs in every age, year and scenario."""

from typing import NamedTuple

from leslie.kernels.blocks import Block, blocks
from leslie.kernels.elementary import exp
from leslie.kernels.lanes import WIDTH
from leslie.kernels.runtime import kernel


class Attenuation(NamedTuple):
    fertility: Block  # age, time
    dose: Block  # time
    response: Block  # age


@kernel
def attenuate(inputs: Attenuation, results: tuple[Block]) -> None:
    """``fertility * exp(-dose * response)``."""
    ages, times, scenarios = inputs.fertility.shape
    for age in range(ages):
        for time in range(times):
            for first in range(0, scenarios, WIDTH):
                fertility, dose, response = blocks(inputs, first)
                left = exp(-dose[time] * response[age])
                blocks(results, first)[0][age, time] = fertility[age, time] * left
