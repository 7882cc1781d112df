site_name: uavcore
site_dir: build/site
use_directory_urls: false  # so that the site opens from a folder, with no server
exclude_docs: |
  *.py
  requirements.txt
hooks: [docs/mathematics.py]
validation: { links: { anchors: warn, unrecognized_links: warn }, nav: { omitted_files: warn } }

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            inherited_members: true
            filters: ["!^_", "!^schedule$"]

nav:
  - Getting started: index.md
  - The model: model.md
  - Tutorials:
      - Reproduce and beat the paper: tutorial-paper.md
      - Plan a real site: tutorial-site.md
      - Score your own algorithm: tutorial-score.md
  - Missions:
      - scenarios.md
      - tables.md
      - hardware.md
      - flight.md
      - channels.md
      - moving.md
  - Plans:
      - plans.md
      - plots.md
      - replay.md
      - exports.md
      - autopilots.md
      - sweeps.md
  - Methods:
      - joint.md
      - bound.md
      - paper.md
      - performance.md
  - Reference:
      - api.md
      - reference.md
      - limits.md
      - code.md
