"""After a run: selecting from a cube, unstacking it, its summaries and its sensitivity."""
