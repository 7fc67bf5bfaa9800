# A Ray cluster that is already running.
kind: cluster
