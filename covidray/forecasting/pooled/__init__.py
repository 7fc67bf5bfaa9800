"""A regression that learns from every place and season of the file."""
