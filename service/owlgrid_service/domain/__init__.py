"""Plain, frozen descriptions of problems, layouts and outcomes."""
