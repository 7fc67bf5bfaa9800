# A key that no file here sets has its default in the schema. `covidray --cfg job` shows them all.
defaults:
  - _self_
  - engine: local
  - tracking: local
  - study: control
  - experiment: null

seed: 0
replicates: 20

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
