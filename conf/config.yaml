# A key that no file here sets has its default in the schema. `covidray --cfg job` shows them all.
defaults:
  - optional hydra/blocks: ${study} # made from the schema, so that its keys need no +
  - _self_
  - engine: auto
  - tracking: local
  - study: control
  - city: null
  - experiment: null

seed: 0
replicates: 20
label: null # names the run in reports and MLflow
objective: null # the summary figure that a run returns to an optimising sweeper

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
