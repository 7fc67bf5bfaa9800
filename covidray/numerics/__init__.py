"""Numerical tools that know nothing of epidemics: arrays, intervals, searches and compiling."""
