# In this process, with the same results.
kind: serial
