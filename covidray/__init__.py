"""Decide how to contain an epidemic."""
