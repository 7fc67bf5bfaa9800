"""Policies and planners, behind one protocol."""
