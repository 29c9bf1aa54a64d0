"""The rule check: every breach of the model, by name and with the ids involved."""

from collections import Counter
from itertools import chain

from owlgrid_service.domain.layout import Violation
from owlgrid_service.evaluation.rules.cables import cable_violations
from owlgrid_service.evaluation.rules.hardware import hardware_violations
from owlgrid_service.evaluation.rules.platforms import platform_violations
from owlgrid_service.evaluation.rules.seabed import seabed_violations
from owlgrid_service.evaluation.rules.topology import topology_violations
from owlgrid_service.evaluation.system import System

# A tangle of 2,000 cables can cross a million times, which no message holds.
MOST_LISTED_PER_RULE = 2000


def violations_of(system: System) -> tuple[Violation, ...]:
    listed = []
    counts: Counter[str] = Counter()
    checks = (
        topology_violations,
        platform_violations,
        cable_violations,
        hardware_violations,
        seabed_violations,
    )
    for violation in chain.from_iterable(check(system) for check in checks):
        counts[violation.rule] += 1
        if counts[violation.rule] <= MOST_LISTED_PER_RULE:
            listed.append(violation)
    for rule, count in counts.items():
        if count > MOST_LISTED_PER_RULE:
            message = f"{count - MOST_LISTED_PER_RULE:,} more breaches of this rule are not listed"
            listed.append(Violation(rule, (), message))
    return tuple(listed)
