"""From an estimated epidemic to next week's action."""
