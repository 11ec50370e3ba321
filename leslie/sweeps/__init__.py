"""Running any model over many scenarios. Nothing here knows a particular model."""
