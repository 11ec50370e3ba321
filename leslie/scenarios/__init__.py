"""Before a run: grids, samples and the distributions that they draw from."""
