site_name: ctblocks
site_description: Simulate current-transformer saturation, and recover the true current from a record
use_directory_urls: false  # So that the site also opens from a folder
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/mkdocs_hooks.py]

theme:
  name: material
  font: false  # It would be fetched from elsewhere.
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions: [pymdownx.superfences, {toc: {permalink: true, toc_depth: 3}}]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            filters: ["!^_", "!^model_config$"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_signature_annotations: true
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: [index.md, install.md, tutorial.md]
  - Analyse an event: [events.md, records.md, window.md]
  - Size a CT: [ct-files.md, sizing.md]
  - Study a scheme: [gallery.md, editor.md, scenarios.md, network.md, blocks.md, sweeps.md]
  - Test an estimator: [estimators.md, leaderboard.md, data-sets.md, generator.md, causal.md, export.md, paper.md]
  - Work on the code:
      [extending.md, api.md, CONTRIBUTING.md, architecture.md, circuit.md, window-maths.md, benchmarks.md, sources.md]
