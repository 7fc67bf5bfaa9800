"""The risk-sensitive vaccination MDP and its solvers."""
