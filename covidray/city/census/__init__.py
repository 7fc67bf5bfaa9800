"""A city of any size, generated from census tables."""
