# The class in cautious.py. Its other keys are that class's arguments.
_target_: cautious.Cautious
limit: 0.003
