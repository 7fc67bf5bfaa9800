# Your own class, in policy._target_.
_target_: null
