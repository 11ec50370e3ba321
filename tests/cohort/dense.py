"""One scenario of the cohort model as dense matrix products, sharing no code with the package."""

import numpy as np


def ageing(survival):
    matrix = np.diag(survival[:-1], -1)
    matrix[-1, -1] += survival[-1]
    return matrix


def project(population, fertility, survival, birth_survival, migration, sex_ratio, **options):
    """Arrays are by step, sex and age, in that order. Returns the population by time, sex, age."""
    width, timing = options["width"], options["migration_timing"]
    history = [population]
    for step, rates in enumerate(fertility):
        early = migration[step] / 2 * (timing == "even")
        late = migration[step] - early
        opening = np.maximum(history[-1] + early, 0)
        closing = np.array([ageing(s) @ p for s, p in zip(survival[step], opening, strict=True)])
        women = closing[0] if timing == "end" else np.maximum(closing[0] + late[0], 0)
        exposure = (opening[0] + np.append(0, women[1:])) / 2
        babies = width * rates @ (exposure if options["exposure"] == "mean" else opening[0])
        born = babies * np.array([1, sex_ratio])[: len(population)] / (1 + sex_ratio)
        closing[:, 0] = born * birth_survival[step]
        history.append(np.maximum(closing + late, 0))
    return np.array(history)
