"""The reporting process: delays and nowcasts, day-of-week effects, holidays and backlogs."""
