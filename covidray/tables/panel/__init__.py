"""Counts by place, date, signal and date of report; and one series of them, day by day."""
