# Delayed hospital counts, and optionally weekly tests.
kind: surveillance
