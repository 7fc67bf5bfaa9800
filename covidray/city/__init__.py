"""People and their contact layers."""
