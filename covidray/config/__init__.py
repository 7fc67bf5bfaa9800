"""Composing and validating configs, without heavy imports."""
