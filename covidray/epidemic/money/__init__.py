"""`costs=money`: what actions and illness cost the whole city, in one currency."""
