"""Speed as ratios to a peer in the same run. `make benchmark` runs them all."""
