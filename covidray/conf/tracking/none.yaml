# Files only.
kind: none
