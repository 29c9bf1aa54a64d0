"""Where platforms should stand: a search over positions, each priced by a brief solve."""

from owlgrid_service.siting.suggestion import suggest_sites

__all__ = ["suggest_sites"]
