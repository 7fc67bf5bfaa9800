# @package _global_
# Pastor's Table 1: ten people, three attitudes to risk.
defaults:
  - override /study: vaccination
vaccination: {size: 10}
runs:
  - ["vaccination.risk=-0.99,0,0.99"]
