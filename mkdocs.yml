site_name: quantscore
site_description: Fast, trustworthy scores for probabilistic forecasts
use_directory_urls: false
exclude_docs: "*.py"

nav:
  - index.md
  - install.md
  - Walk-throughs: [tutorial.md, backtests.md, hindcast.md, leaderboards.md, recipes.md]
  - Drop-ins:
      [compat.md, utilsforecast.md, gluonts.md, properscoring.md, scoringrules.md, xskillscore.md]
  - Files and frames:
      [layouts.md, tables.md, hubs.md, history.md, command.md, cluster.md, storage.md]
  - Arrays: [arrays.md, input.md]
  - Scores and plots: [scores.md, uncertainty.md, plots.md]
  - glossary.md
  - api.md
  - benchmarks.md
  - architecture.md

theme:
  font: false
  features: [navigation.sections]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            show_root_heading: true
            show_source: false
            show_bases: false
            inherited_members: true
