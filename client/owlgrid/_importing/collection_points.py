"""Decides at which sites of a new case a collection point may be built."""

from owlgrid.files.text import quote_some, warn
from owlgrid.v1.problem_pb2 import VOLTAGE_CLASS_HIGH_AC, VOLTAGE_CLASS_HIGH_DC, Problem


def settle_collection_points(problem: Problem, *, are_given: bool, are_priced: bool) -> None:
    """Offer no collection point without a price, unless nothing else can be built.

    A free one would beat every substation. If the sites `are_priced` by a table, those without
    the price come marked `substation_only`. A site that is not given is our own proposal.
    """
    farm, catalog = problem.farm, problem.catalog
    unpriced = [site for site in farm.sites if site.substation_only or not are_priced]
    high = VOLTAGE_CLASS_HIGH_AC, VOLTAGE_CLASS_HIGH_DC
    can_transform = catalog.transformers and any(c.voltage_class in high for c in catalog.cables)
    for site in unpriced:
        site.substation_only = bool(farm.HasField("shore") and can_transform and are_given)
    if not (unpriced and farm.HasField("shore")):
        return
    names = quote_some(site.id for site in unpriced)
    if unpriced[0].substation_only:
        warn(
            f"Only a substation may be built at {names} (substation_only). To offer a collection "
            "point too, which has no transformer, give --sites a 'collection point cost'."
        )
        return
    lack = "export cables" if catalog.transformers else "transformers"
    since = "" if can_transform else f", since the catalog has no {lack} for a substation"
    warn(
        f"At {names}, a platform with no transformer is free. Such a collection point is still "
        f"offered{since}. Give --sites a 'collection point cost'."
    )
