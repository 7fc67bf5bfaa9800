# @package _global_
# Pastor's Figure 3: five diseases by seven risk factors.
defaults:
  - override /study: vaccination
vaccination: {size: 100}
runs:
  - [vaccination.beta=0.75, vaccination.gamma=0.25, "vaccination.risk=-0.9,-0.8,-0.5,0,0.5,0.8,0.9"]
  - [vaccination.beta=0.8, vaccination.gamma=0.4, "vaccination.risk=-0.9,-0.8,-0.5,0,0.5,0.8,0.9"]
  - [vaccination.beta=0.25, vaccination.gamma=0.25, "vaccination.risk=-0.9,-0.8,-0.5,0,0.5,0.8,0.9"]
  - [vaccination.beta=0.2, vaccination.gamma=0.25, "vaccination.risk=-0.9,-0.8,-0.5,0,0.5,0.8,0.9"]
  - [vaccination.beta=0.25, vaccination.gamma=0.75, "vaccination.risk=-0.9,-0.8,-0.5,0,0.5,0.8,0.9"]
