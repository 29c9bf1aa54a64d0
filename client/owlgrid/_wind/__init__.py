"""The private parts of reading wind: headings, distributions, and each layout of a file."""
