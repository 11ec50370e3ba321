"""The cohort-component model: life tables, survival, the projection and its indicators."""
