"""How the best policy depends on keys whose values are uncertain."""
