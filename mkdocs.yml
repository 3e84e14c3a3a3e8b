site_name: lagwise
site_description: Geostatistics in space and time
strict: true
use_directory_urls: false # so that the site also opens from a folder
exclude_docs: |
  *.py
  __pycache__
hooks: [docs/hooks/pages.py, docs/hooks/reference.py, docs/hooks/formulas.py]
watch: [README.md, python]
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.indexes, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: teal }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal }
extra_css: [site.css]

plugins:
  - search: { separator: '[\s\-_.(),=]+' }
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: null
            filters: ["!^_"]
            heading_level: 1
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - Home: index.md
  - tutorial.md
  - Gallery:
      - gallery/index.md
      - Contaminated soil: gallery/soil.md
      - An ore body: gallery/ore.md
      - Air quality: gallery/air.md
      - A survey of counts: gallery/survey.md
      - A satellite image: gallery/satellite.md
  - Data and models: [data.md, models.md, trends.md, margins.md, counts.md]
  - Fitting:
      - auto.md
      - methods.md
      - pairwise.md
      - likelihood.md
      - vecchia.md
      - variograms.md
      - coregionalization.md
      - nested.md
      - scale.md
  - Using a fit: [uncertainty.md, tests.md, prediction.md, simulation.md, maps.md, saving.md]
  - Other ways in: [command-line.md, scikit-learn.md, r.md, r-package.md, from-gstat.md]
  - Evidence: [studies.md, performance.md]
  - Development: [architecture.md, platforms.md]
  - Reference: [interface.md]
