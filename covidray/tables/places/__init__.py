"""The places of a table: their names, which lies in which, and which were renamed."""
