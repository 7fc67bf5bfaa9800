site_name: covidray
site_description: Decide how to contain an epidemic.
strict: true
use_directory_urls: false # so that the pages also open from a folder
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
hooks: [scripts/docs_math.py]
extra_css: [tables.css]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start here: index.md
  - Tutorial: tutorial.md
  - terms.md
  - How to:
      - how-to/advice.md
      - how-to/forecasts.md
      - how-to/hubs.md
      - how-to/places.md
      - how-to/files.md
      - how-to/policies.md
      - how-to/costs.md
      - how-to/sensitivity.md
      - how-to/diseases.md
      - how-to/cities.md
      - how-to/populations.md
      - how-to/measures.md
      - how-to/outbreaks.md
      - how-to/regions.md
      - how-to/replay.md
      - how-to/uncertainty.md
      - how-to/deaths.md
      - how-to/vaccination.md
      - how-to/scenarios.md
      - how-to/python.md
      - how-to/clusters.md
  - Models:
      - models/renewal.md
      - models/reporting.md
      - models/advice.md
      - models/forecasts.md
      - models/deaths.md
      - models/compartments.md
      - models/network.md
      - models/validation.md
      - models/cities.md
      - models/planners.md
      - models/regions.md
      - models/uncertainty.md
      - models/costs.md
      - models/vaccination.md
      - models/references.md
  - Reference:
      - reference/command.md
      - reference/api.md
      - reference/keys.md
      - reference/outputs.md
      - reference/folders.md
      - reference/files.md
      - reference/benchmarks.md
      - architecture.md
