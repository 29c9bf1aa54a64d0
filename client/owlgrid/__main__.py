"""Lets `python -m owlgrid` stand in for the `owlgrid` command."""

from owlgrid.cli import main

if __name__ == "__main__":
    main()
