# The hooks run the tools of the active environment, so they agree with .ci/run. See CONTRIBUTING.md.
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
      - id: import-layers
        name: imports point down
        entry: lint-imports
        language: system
        files: ^MorphoSegLogic/
        pass_filenames: false
      - id: reference
        name: reference pages are current
        entry: python -m Tools.write_reference
        language: system
        files: ^(MorphoSegLogic/spec|docs|Tools)/
        pass_filenames: false
      - id: extension-files
        name: CMake's lists are current
        entry: python -m Tools.list_extension_files
        language: system
        always_run: true
        pass_filenames: false
