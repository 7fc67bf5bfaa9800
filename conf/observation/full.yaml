# Every person's stage.
kind: full
