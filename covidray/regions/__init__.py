"""A country: regions that are each a city, linked by travel."""
