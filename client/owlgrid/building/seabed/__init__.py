"""Zones, assets and bathymetry. All but `options` need Shapely, so they are imported late."""
