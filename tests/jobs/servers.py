"""What the tests of jobs share: a server with its client, its metrics, and large cases."""

from contextlib import contextmanager
from copy import deepcopy
from urllib.request import ProxyHandler, build_opener

from prometheus_client.parser import text_string_to_metric_families

import owlgrid
from tests.support.server import Server

METRICS = "--metrics-listen=127.0.0.1:0"


@contextmanager
def serving(*flags, **variables):
    with Server(*flags, **variables) as server, owlgrid.Client(server.address) as client:
        yield server, client


def store_errors(server, operation):
    url = f"http://{server.started['metrics_address']}/metrics"
    with build_opener(ProxyHandler({})).open(url) as page:
        families = text_string_to_metric_families(page.read().decode())
    samples = {(s.name, s.labels.get("operation")): s.value for f in families for s in f.samples}
    return samples["owlgrid_store_errors_total", operation]


def bulky(problem, kibibytes, mark="bulk"):
    """The same case, grown by zones far from the farm, whose ids repeat the mark."""
    problem = deepcopy(problem)
    for index in range(kibibytes * 3 + 1):
        zone = problem.farm.zones.add(id=f"{index}{mark * 256}"[:256], failure_factor=1)
        for x_m, y_m in (1, 1), (9, 1), (1, 9):
            zone.points.add(x_m=1e6 + 10 * index + x_m, y_m=1e6 + y_m)
        if problem.ByteSize() >= kibibytes * 2**10:
            break
    return problem
