"""Episodes of a country, whose regions decide by themselves or as one."""
