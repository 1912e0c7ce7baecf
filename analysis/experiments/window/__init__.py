"""The growth-predation window study. docs/studying-the-window.md explains the design."""
