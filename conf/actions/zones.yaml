# Italy's coloured zones. What each does and costs is an assumption: calibrate them to your counts.
white:
  contacts: {household: 1.0}
  other_contacts: 1.0
  cost: 0.0
yellow: # a curfew, and older pupils at home
  contacts: {household: 1.0}
  other_contacts: 0.5
  cost: 0.15
  output_lost: 0.03
  school_lost: 0.3
orange: # bars closed, and no travel between regions without a reason
  contacts: {household: 1.0}
  other_contacts: 0.35
  travel: 0.5
  cost: 0.35
  output_lost: 0.07
  school_lost: 0.3
red: # most shops closed, and people at home
  contacts: {household: 1.0}
  other_contacts: 0.2
  travel: 0.5
  cost: 0.7
  output_lost: 0.15
  school_lost: 0.6
