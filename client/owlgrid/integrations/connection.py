"""The one client that a process's components share, so that its server stays warm."""

import os
from functools import cache

from owlgrid.client import Client
from owlgrid.transport import Tls


def shared_client() -> Client:
    """Of the server that the command's OWLGRID_ variables name, or else of a private one."""
    return _client_of(os.getpid())


@cache
def _client_of(_process: int) -> Client:
    """A forked process cannot use its parent's channel."""

    def variable(name: str) -> str | None:
        return os.environ.get(f"OWLGRID_{name}") or None

    if not (address := variable("SERVER")):
        return Client.local()
    files = variable("CA_CERT"), variable("CLIENT_CERT"), variable("CLIENT_KEY")
    encrypted = any(files) or (variable("TLS") or "").lower() in (
        "1",
        "true",
        "t",
        "yes",
        "y",
        "on",
    )
    return Client(address, tls=Tls(*files) if encrypted else None, token=variable("TOKEN"))
