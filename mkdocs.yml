site_name: pypsa_chp
site_description: Unit commitment of combined heat and power plants, as an extension of PyPSA
strict: true
use_directory_urls: false  # so that the built site also opens from a folder
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
hooks: [docs/site_hooks.py, docs/notebook_pages.py]
watch: [README.md, notebooks, pypsa_chp]

nav:
  - Start:
      - Overview: index.md
      - first-plant.md
      - spreadsheets.md
  - Guides:
      - daily.md
      - sizing.md
      - money.md
      - limits.md
      - reserves.md
      - long-periods.md
      - time.md
      - no-schedule.md
      - own-hook.md
      - pypsa.md
  - Reference:
      - api.md
      - edits.md
      - solving.md
      - trading.md
      - verify.md
      - plots.md
      - command-line.md
      - input-files.md
      - file-format.md
      - glossary.md
      - All functions: reference.md
  - Background:
      - model.md
      - search.md
      - reference-system.md
      - benchmarks.md
      - contributing.md

theme:
  name: material
  font: false  # the theme's fonts would come from the web
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/site_hooks.py:DeclaredSettings]
            filters: ["!^_", "!^(contains|degrees_of_freedom|encoding|from_dict|kind|to_dict)$"]
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
