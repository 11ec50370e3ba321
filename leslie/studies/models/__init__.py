"""A module for each model that a study file can name. Its `MODEL` maps keys to public functions."""
