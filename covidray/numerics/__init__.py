"""Numerical tools that know nothing of epidemics: arrays, intervals, CMA-ES and compiling."""
