"""Running studies from Python, and looking at their results in a notebook."""
