"""The stages of dvc.yaml: each reads params, calls the library and writes files. Private."""

__all__: list[str] = []
