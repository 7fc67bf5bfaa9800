"""An age is one byte, in the contact network and in a disease's tables alike."""

OLDEST_AGE = 125
UNKNOWN_AGE = 255
AGE_VALUES = 256  # the length of a table with an entry for each byte
DECADE, FIVE_YEARS = 10, 5  # the widths of the usual bands
