site_name: covidray
site_description: Decide how to contain an epidemic.
strict: true
use_directory_urls: false # so that the pages also open from a folder
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - How to:
      - advice.md
      - forecasts.md
      - files.md
      - diseases.md
      - cities.md
      - populations.md
      - measures.md
      - costs.md
      - planners.md
      - python.md
      - clusters.md
  - Models:
      - model.md
      - results.md
      - replay.md
      - deaths.md
      - vaccination.md
      - scenarios.md
  - Reference:
      - configuration.md
      - keys.md
      - outputs.md
      - benchmarks.md
      - architecture.md
