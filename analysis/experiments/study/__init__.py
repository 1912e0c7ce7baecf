"""Studies over any scenario keys. docs/studies.md describes the file."""
