# For advice: seasonal for an endemic disease such as influenza, and thesis for any other.
# It stays thesis if a key names one of those actions, or if measures or mobility are given.
defaults:
  - thesis
  - _self_
_by_disease_: true
