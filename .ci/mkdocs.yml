# mkdocs build -f .ci/mkdocs.yml --strict
site_name: sgbench
site_description: Fair, repeatable benchmarks of finite-sum optimisation methods
docs_dir: ../docs
site_dir: ../build/site
use_directory_urls: false  # so that the site can be read without a server
hooks: [mkdocs_hooks.py]

theme:
  name: material
  font: false  # no request to a font server
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Paths start at the top of the repository: see mkdocs_hooks.py.
not_in_nav: |
  /results/
  /plugins/example/

nav:
  - Home: README.md
  - Tutorial: docs/tutorial.md
  - How to:
      - docs/how-to/own-data.md
      - docs/how-to/tune.md
      - docs/how-to/read-reports.md
      - docs/how-to/paper.md
      - docs/how-to/write-parts.md
      - docs/how-to/recipes.md
      - docs/how-to/small-batches.md
      - docs/how-to/libraries.md
      - Use PyTorch: plugins/torch/README.md
      - docs/how-to/python.md
      - docs/how-to/long-runs.md
      - docs/how-to/test-claims.md
  - Reference:
      - docs/reference/glossary.md
      - docs/reference/command-line.md
      - Built-in parts: docs/reference/parts.md
      - Python API: docs/reference/api.md
      - docs/reference/plugins.md
      - Hooks and contracts: docs/reference/contracts.md
      - docs/reference/checks.md
      - docs/reference/costs.md
      - docs/reference/data.md
      - docs/reference/data-files.md
      - docs/reference/data-sets.md
      - docs/reference/regularisers.md
      - docs/reference/reports.md
      - docs/reference/tables.md
      - docs/reference/figures.md
      - docs/reference/claims.md
      - docs/reference/runs.md
      - docs/reference/results.md
      - docs/reference/compiled.md
  - Explanation:
      - docs/explanation/statistics.md
      - docs/explanation/tuning.md
      - docs/explanation/timing.md
      - docs/explanation/method.md
      - docs/explanation/rivals.md
      - docs/explanation/reproduction.md
      - docs/explanation/performance.md
      - docs/explanation/architecture.md
  - Project:
      - docs/CHANGELOG.md
      - docs/CONTRIBUTING.md
