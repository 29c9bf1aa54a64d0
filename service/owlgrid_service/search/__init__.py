"""Local search: simulated annealing over forests and ties, compiled with numba."""
