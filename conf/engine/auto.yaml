# In this process, until there is enough work to repay starting Ray on this machine.
kind: auto
