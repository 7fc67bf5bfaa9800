"""The renewal model: infections, Rt and the susceptible share, from counts of any kind.

Its equations and priors are in docs/models/renewal.md.
"""
