"""The options that say which server a command uses, and how to reach it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import typer

from owlgrid.cli.groups import with_flag_groups
from owlgrid.client import Client
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.transport import Tls


def _option(name: str, text: str, metavar: str | None = None) -> Any:
    variable = "OWLGRID_" + name.replace("-", "_").upper()
    return typer.Option(
        f"--{name}", envvar=variable, help=text, metavar=metavar, rich_help_panel="Server"
    )


@dataclass(frozen=True)
class Connection:
    server: Annotated[
        str | None, _option("server", "The server. Default: start a private one.", "HOST:PORT")
    ] = None
    tls: Annotated[bool, _option("tls", "Use TLS, trusting the public authorities.")] = False
    ca_cert: Annotated[
        Path | None, _option("ca-cert", "Use TLS, trusting this authority.", "PEM")
    ] = None
    client_cert: Annotated[
        Path | None, _option("client-cert", "Your certificate, for mutual TLS.", "PEM")
    ] = None
    client_key: Annotated[
        Path | None, _option("client-key", "That certificate's private key.", "PEM")
    ] = None
    token: Annotated[
        str | None, _option("token", "A bearer token. Prefer the variable: others can see flags.")
    ] = field(default=None, repr=False)

    def named(self, what: str) -> "Connection":
        """Refuses a private server, which would end with the command."""
        if self.server is None:
            cause = f"{what} needs a server that stays, such as one from `owlgrid serve`"
            raise InvalidInputError([Fault("--server", cause)])
        return self


with_connection = with_flag_groups


@contextmanager
def connect(connection: Connection, dask_scheduler: str | None = None) -> Iterator[Client]:
    """A client of the named server, or else of a private one that lasts as long as the block."""
    if connection.server is None:
        client = Client.local(dask_scheduler=dask_scheduler)
    elif dask_scheduler:
        cause = "is for a private server; with --server, give it to `owlgrid serve` instead"
        raise InvalidInputError([Fault("--dask-scheduler", cause)])
    else:
        files = connection.ca_cert, connection.client_cert, connection.client_key
        tls = Tls(*files) if connection.tls or any(files) else None
        client = Client(connection.server, tls=tls, token=connection.token)
    with client:
        yield client
