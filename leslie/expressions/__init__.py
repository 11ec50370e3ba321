"""Arithmetic that is recorded as a graph, and evaluated inside a kernel. It knows no demography."""
