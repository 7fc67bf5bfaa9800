# The thesis's: a curve of the share in hospital, with no unit.
