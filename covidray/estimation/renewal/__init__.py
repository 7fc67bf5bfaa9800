"""The renewal model: infections, R and the susceptible share, from counts of any kind."""
