"""The ways in from Python: four typed functions, and `run` for any study."""
