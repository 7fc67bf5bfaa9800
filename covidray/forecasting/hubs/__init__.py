"""Forecast hubs that follow the rules of the hubverse."""
