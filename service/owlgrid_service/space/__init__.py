"""The choices open to a solve, and what each costs. Search and models share these."""
