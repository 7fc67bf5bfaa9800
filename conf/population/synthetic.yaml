# A generated São Paulo of any population.size.
kind: synthetic
