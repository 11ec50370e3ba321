"""How large a study may be. Each limit is judged from the text, before the work that it spares."""

BYTES = 10_000_000
VALUES = 250_000  # Typed out in the file. They take about a second to parse.
DEPTH = 16  # Of brackets, and of the parts of a dotted key.
DIGITS = 200  # Of a number, so that even a hexadecimal one can become a float.
YEAR = 100_000  # Either side of 0.
PATH_YEARS = 10_000
STEP = 1_000  # Years, in the cohort model.
INTEGRATION_STEPS = 2_000_000
SCENARIOS = 1_000_000_000_000
