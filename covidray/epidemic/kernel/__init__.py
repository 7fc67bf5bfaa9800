"""The compiled simulator. One source runs a single episode, or up to 64 plans in one pass.

Each plan is a lane, and each lane is a bit. Within a sample every plan shares each person's draws,
so whatever happens carries the mask of the lanes in which it does, and is handled once for all of
them. An episode is the case of one lane. Nothing depends on the order of a day's work, so each lane
equals, bit for bit, an episode with the same key that follows its plan.

A day is numbered as its morning: a stage that has days 5 to 7 has `first` 5 and `until` 8.
"""
