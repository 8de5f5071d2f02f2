# The tools come from the active environment (pip install -e '.[lint]'), so they are the ones that CI runs.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: layers
        name: layers of imports
        entry: lint-imports
        language: system
        files: \.py$|^pyproject\.toml$
        pass_filenames: false
      - id: reference
        name: reference pages
        entry: python .ci/reference.py
        language: system
        files: \.(py|toml)$
        pass_filenames: false
