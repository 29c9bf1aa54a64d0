"""The private parts of the `owlgrid` command."""
