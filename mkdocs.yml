site_name: quantscore
site_description: Fast, trustworthy scores for probabilistic forecasts
use_directory_urls: false
exclude_docs: "*.py"

nav:
  - index.md
  - install.md
  - tutorial.md
  - recipes.md
  - Files and frames: [layouts.md, tables.md, hubs.md, command.md, history.md, leaderboards.md, cluster.md]
  - Arrays: [arrays.md, input.md, compat.md]
  - Scores and plots: [scores.md, uncertainty.md, plots.md]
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
