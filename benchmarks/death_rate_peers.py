"""Death rates from life expectancy, and a projection of two sexes, in NumPy.

Each works on one country and period at a time, all paths together, so that its arrays stay in the
cache. Ages are 0, 1, 5, ..., and arrays are by age, sex and path.
"""

import numpy as np
from scipy.special import expit, logit

AGES = np.array([0, 1, *range(5, 131, 5)])
WIDTHS = np.diff(AGES).astype(float)[:, None, None]
# Coale and Demeny's ax under age 5: intercept, slope and level, by age and sex.
YOUNG = np.array(
    [
        [[0.053, 0.045], [1.522, 1.651]],
        [[2.8, 2.684], [-1.518, -2.816]],
        [[0.35, 0.33], [1.361, 1.352]],
    ]
)[..., None]


def passage(rates, logs):
    """In each closed group: the years lived by an entrant, and the share who survive it."""
    closed, ax = rates[:-1], np.empty_like(rates[:-1])
    ax[:2] = np.where(rates[0] < 0.107, YOUNG[0] + YOUNG[1] * rates[0], YOUNG[2])
    ax[2:4] = 2.5
    greville = np.subtract(logs[5:], logs[3:-2], out=ax[4:])
    greville *= 0.1
    greville -= closed[4:]
    greville *= 25 / 12
    greville += 2.5
    years = WIDTHS - ax
    years *= closed
    years += 1
    np.divide(WIDTHS, years, out=years)
    surviving = years * closed
    np.subtract(1, surviving, out=surviving)
    if (unsound := np.flatnonzero((surviving <= 0) | (ax <= 0))).size:  # A constant hazard.
        rate = closed.ravel()[unsound]
        surviving.ravel()[unsound] = left = np.exp(
            -WIDTHS.ravel()[unsound // closed[0].size] * rate
        )
        years.ravel()[unsound] = (1 - left) / rate
    return years, surviving


def years_left(rates, years, surviving, age=0):
    expectancy = 1 / rates[-1]
    for group in range(len(years) - 1, age - 1, -1):
        expectancy *= surviving[group]
        expectancy += years[group]
    return expectancy


def lines(history):
    """From rates by age, time and sex: the last logarithms, and the past and ultimate patterns."""
    logits, centred = logit(history[17:21]), AGES[17:21] - 87.5
    slope = np.tensordot(centred, logits, 1).mean(axis=1, keepdims=True) / (centred @ centred)
    oldest = expit(logits.mean(axis=0) + slope * (AGES[21:, None, None] - 87.5))
    logs = np.log(np.concatenate([history[:21], oldest]))
    change = logs - logs[:, -1:]
    level = change.sum(axis=0)
    slopes = (change * level).sum(axis=1) / (level**2).sum(axis=0)
    for age in range(len(slopes)):
        slopes[age] = np.where(slopes[age] > 0, slopes[age], slopes[age - 1] / 2 if age else 0)
    past = (slopes / slopes.sum(axis=0)).mean(axis=1)
    ultimate = np.maximum(AGES < 65, past / past[14] * (AGES >= 65))
    return logs[:, -1, :, None], past[:, None, None], ultimate[:, None, None] / ultimate.sum()


def death_rates(history, targets, tolerance):
    """Yields each period's rates, by the secant method from where the period before points."""
    last, past, ultimate = lines(history)
    level, slope, before = np.zeros_like(targets[0]), np.full_like(targets[0], -0.15), targets[0]
    for target in targets:
        turned = np.sin(np.pi / 2 * np.clip((target.mean(axis=0) - 80) / 22, 0, 1))
        pattern = len(AGES) * (past + turned * (ultimate - past))
        level, tried, missed = level + np.log(target / before) / slope, None, None
        for _ in range(50):
            along = np.clip(level, -6, 6)
            logs = pattern * along
            logs += last
            if (along != level).any():
                logs += level - along
            rates = np.exp(np.clip(logs, -20, 0, out=logs))
            miss = np.log(years_left(rates, *passage(rates, logs)) / target)
            if not (searching := np.abs(miss) > tolerance).any():
                break
            if tried is not None:
                np.divide(miss - missed, level - tried, out=slope, where=searching)
            tried, missed = level, miss
            level = level - searching * np.clip(miss / slope, -1, 1)
        before = target
        yield rates


def totals(population, mortality, fertility, tfr, migration, girls):
    """By time and path. Half of a step's migrants join at its start, and half at its end."""
    people = np.repeat(population[..., None], tfr.shape[-1], axis=-1)
    found, born = [people.sum(axis=(0, 1))], np.array([[girls], [1 - girls]])
    for step, scale in enumerate(tfr):
        rates, half = np.ascontiguousarray(mortality[:, step]), migration[:, step, :, None] / 2
        years, surviving = passage(rates, np.log(rates))
        first = years[0] + surviving[0] * years[1]
        onward = surviving[1:20] * years[2:21]
        onward[0] *= surviving[0] / first
        onward[1:] /= years[2:20]
        oldest = surviving[20] * years_left(rates, years, surviving, 21)
        people += half
        mothers = fertility @ people[3:10, 0]
        people[-1] = (people[-1] + people[-2]) * oldest / (years[20] + oldest)
        people[1:-1] = people[:-2] * onward
        people[1:] += half[1:]
        mothers += fertility @ people[3:10, 0]
        people[0] = born * (scale * mothers / 2) * first + half[0]
        found.append(people.sum(axis=(0, 1)))
    return np.array(found)
