# Mild actions and surge beds, for a disease that comes every winter.
# What each does and costs is an assumption: trials of masks in the community disagree.
unrestricted:
  contacts: {household: 1.0, school: 1.0}
  other_contacts: 1.0
  cost: 0.0
public_advice: # to stay at home when ill, to air rooms, and to wash hands
  contacts: {household: 1.0, school: 0.95}
  other_contacts: 0.95
  cost: 0.003
  output_lost: 0.0005
  school_lost: 0.0
surge_beds: # with that advice
  contacts: {household: 1.0, school: 0.95}
  other_contacts: 0.95
  added_beds_share: 0.2
  days_to_open: 7
  cost: 0.01
  output_lost: 0.0005
  school_lost: 0.0
masks: # indoors and on public transport, with that advice
  contacts: {household: 1.0, school: 0.85}
  other_contacts: 0.85
  cost: 0.015
  output_lost: 0.002
  school_lost: 0.0
masks_and_surge_beds:
  contacts: {household: 1.0, school: 0.85}
  other_contacts: 0.85
  added_beds_share: 0.2
  days_to_open: 7
  cost: 0.022
  output_lost: 0.002
  school_lost: 0.0
