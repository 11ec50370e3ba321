"""How loops run here: vector numbers, compiling, threads and memory. Nothing knows demography."""
