# @package _global_
# Beside Covasim: the same, with superspreading and a viral load that starts high.
defaults: [covasim_a, _self_]
disease:
  dispersion: 0.45
  early_load: {ratio: 2, share: 0.3, days: 4}
