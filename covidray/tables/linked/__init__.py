"""The tables of a country whose regions are simulated together."""
