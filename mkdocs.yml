site_name: leslie
site_description: Project populations under thousands of policies at once.
strict: true

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

nav:
  - Getting started:
      - index.md
      - tutorial.md
      - conventions.md
  - How to:
      - forecasts.md
      - own-policies.md
      - sweeps.md
      - large-runs.md
      - studies.md
      - tables.md
      - census.md
      - data.md
      - plots.md
  - The models:
      - cohort.md
      - policies.md
      - regions.md
      - mortality-forecasts.md
      - stable.md
      - stages.md
      - dynamics.md
      - trends.md
  - Reference:
      - api.md
      - format.md
      - performance.md
      - errata.md
      - architecture.md
      - development.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 2
            members_order: __all__
            separate_signature: true
            show_root_heading: true
            show_source: false
