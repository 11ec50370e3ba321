"""The loops of the cohort model: life tables, survival, the step, and splitting ages."""
