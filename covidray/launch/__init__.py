"""Carrying out what a command line asks for, as a Hydra application."""
