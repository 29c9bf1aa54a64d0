"""The private parts of building a case from files."""
