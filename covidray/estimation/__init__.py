"""From reported counts to the state of an epidemic, and to what comes next."""
