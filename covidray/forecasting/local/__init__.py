"""Models of one place alone, weighed by their recent record there."""
