"""Geometry: candidate routes, crossings, and the ways round what is in the way."""
