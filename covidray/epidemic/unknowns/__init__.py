"""Keys whose values are not known: their distribution, and the model at each draw."""
