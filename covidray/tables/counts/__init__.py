"""Dated counts, each with one account of what it counts and over which days."""
