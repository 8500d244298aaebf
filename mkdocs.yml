site_name: wepinns
site_description: Conservation laws with shocks, solved by physics-informed neural networks
strict: true
use_directory_urls: false  # So that the pages also open as plain files.

theme:
  name: material
  font: false  # The default fonts come from a network.
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]

extra_css: [style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [manual/hooks.py]
watch: [conf, manual, wepinns]

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_", "^__call__$"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: README.md
  - Tutorial:
      - tutorial/first-steps.md
      - tutorial/notebook.md
  - Guides:
      - guides/problems.md
      - guides/equations.md
      - guides/python-laws.md
      - guides/bodies.md
      - guides/results.md
      - guides/tolerance.md
      - guides/measurements.md
      - guides/unknowns.md
      - guides/functions.md
      - guides/families.md
      - guides/design.md
      - guides/extending.md
      - guides/sweeps.md
      - guides/cluster.md
      - guides/wandb.md
  - The method:
      - method/tracked.md
      - method/losses.md
      - method/marching.md
      - method/strategies.md
      - method/inverse.md
      - method/error-estimate.md
      - method/bodies.md
      - method/results.md
      - method/paper.md
  - Reference:
      - reference/commands.md
      - reference/problem-fields.md
      - reference/formulas.md
      - reference/config.md
      - reference/python.md
      - reference/run-folder.md
      - reference/limits.md
