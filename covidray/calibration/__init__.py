"""Fitting the network model to counts: replay, calibration, and the particle filter."""
