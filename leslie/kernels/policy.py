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
            fertility, dose = inputs.fertility[age, time], inputs.dose[time]
            rows = fertility, dose, inputs.response[age], results[0][age, time]
            for first in range(0, scenarios, WIDTH):
                rate, given, response, result = blocks(rows, first)
                result[()] = rate[()] * exp(-given[()] * response[()])
