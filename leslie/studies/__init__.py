"""Study files: their sections and inputs, each model's keys, running one, and its summary."""
