"""The server's settings. Each comes from a flag, or else from its OWLGRID_ variable."""

# ruff: noqa: RUF009 (_setting makes a field)

import argparse
import ipaddress
import math
import os
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from owlgrid_service.workers.cores import usable_cores
from owlgrid_service.workers.process import Launch


class SettingsError(Exception):
    """The server cannot start as it was told to."""


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def _address(text: str) -> Address:
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+)):(\d{1,5})", text)
    if not match or int(match[3]) > 65535:
        raise ValueError("HOST:PORT, such as 127.0.0.1:50051")
    return Address(match[1] or match[2], int(match[3]))


def _at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise ValueError(f"a whole number of at least {least}")
        return int(text)

    return parse


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[\d.]+(e\d+)?", text) or not 0 < float(text) < math.inf:
        raise ValueError("a positive number of seconds")
    return float(text)


def _socket_name(text: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,64}", text, re.ASCII):
        raise ValueError("up to 64 letters, digits and _.-")
    return text


def _folder(text: str) -> Path:
    return Path(text).expanduser()


def _one_of(**choices: object) -> Callable[[str], object]:
    def parse(text: str) -> object:
        if text.lower() not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return choices[text.lower()]

    return parse


_count = _at_least(1)
_switch = _one_of(true=True, false=False, yes=True, no=False, **{"1": True, "0": False})
_log_level = _one_of(debug="debug", info="info", warning="warning", error="error")
_METAVARS: dict[object, str] = {
    _address: "HOST:PORT", _seconds: "S", _log_level: "LEVEL", Path: "FILE", str: "TEXT",
    _socket_name: "NAME", _folder: "DIR",
}  # fmt: skip


def _setting(default: object, parse: Callable[[str], object], text: str) -> Any:
    return field(default=default, metadata={"parse": parse, "help": text})


@dataclass(frozen=True, repr=False)
class Access:
    listen: Address = _setting(
        Address("127.0.0.1", 50051), _address, "Where to listen. Port 0 takes a free port."
    )
    tls_cert: Path | None = _setting(None, Path, "The server's certificate chain, as PEM.")
    tls_key: Path | None = _setting(None, Path, "That certificate's private key, as PEM.")
    client_ca: Path | None = _setting(None, Path, "Admit only clients that this authority signed.")
    token: str | None = _setting(None, str, "Admit only this bearer token. Prefer the variable.")
    token_file: Path | None = _setting(None, Path, "Admit only these bearer tokens, one a line.")
    insecure: bool = _setting(False, _switch, "Listen beyond loopback without TLS and a check.")
    metrics_listen: Address | None = _setting(None, _address, "Serve Prometheus metrics here.")
    public_metrics: bool = _setting(False, _switch, "Serve the metrics beyond loopback.")
    health_socket: str | None = _setting(None, _socket_name, "Also answer health here, locally.")

    def check(self) -> None:
        if self.health_socket and sys.platform != "linux":
            raise SettingsError("--health-socket needs Linux")
        if bool(self.tls_cert) != bool(self.tls_key):
            raise SettingsError("--tls-cert and --tls-key go together")
        if self.client_ca and not self.tls_cert:
            raise SettingsError("--client-ca needs --tls-cert and --tls-key")
        guarded = self.tls_cert and (self.client_ca or self.token or self.token_file)
        if not (self.listen.on_loopback or guarded or self.insecure):
            raise SettingsError(
                f"{self.listen} is beyond loopback. Give --tls-cert and --tls-key with --token, "
                "--token-file or --client-ca; or --insecure, if the network keeps strangers out"
            )
        if self.metrics_listen and not (self.metrics_listen.on_loopback or self.public_metrics):
            raise SettingsError(
                f"{self.metrics_listen} is beyond loopback, and metrics have neither TLS nor "
                "tokens. Give --public-metrics to serve them there"
            )


@dataclass(frozen=True)
class Operation:
    workers: int = _setting(max(2, usable_cores() // 4), _count, "Calls that run at once.")
    queue_size: int = _setting(32, _at_least(0), "Calls that may wait for a worker.")
    memory_mb: int = _setting(4096, _count, "The memory cap of each worker.")
    start_timeout_s: float = _setting(
        Launch.start_timeout_s, _seconds, "How long a worker may take to get ready."
    )
    keepalive_s: float = _setting(30, _seconds, "Ping a quiet client this often, and wait as long.")
    dask_scheduler: str | None = _setting(None, str, "Run sweeps on this Dask cluster.")
    log_level: str = _setting("info", _log_level, "debug, info, warning or error.")

    @property
    def launch(self) -> Launch:
        return Launch(self.log_level, self.start_timeout_s)


@dataclass(frozen=True)
class Limits:
    max_turbines: int = _setting(2000, _count, "Turbines in a farm.")
    max_sites: int = _setting(50, _count, "Candidate sites in a farm.")
    max_catalog_entries: int = _setting(50, _count, "Cable and transformer types together.")
    max_scenarios: int = _setting(200, _count, "Wind scenarios.")
    max_points: int = _setting(20_000, _count, "Points of all polygons, or bends, or of a curve.")
    max_routes: int = _setting(100_000, _count, "Listed routes, or parts of a layout.")
    max_text_length: int = _setting(10_000, _count, "Characters in a name, or in farm.crs.")
    max_message_mb: int = _setting(16, _count, "MiB in a request.")
    max_time_limit_s: float = _setting(14_400, _seconds, "The time limit of a solve.")
    max_threads: int = _setting(64, _count, "Threads of a solve.")
    max_monte_carlo_years: int = _setting(1_000_000, _count, "Simulated years.")
    max_variations: int = _setting(200, _count, "Variations in a sweep.")


@dataclass(frozen=True)
class Jobs:
    state_dir: Path | None = _setting(None, _folder, "Keep jobs here, to outlive the server.")
    max_jobs: int = _setting(100, _count, "Jobs that are queued or running.")
    job_retention_s: float = _setting(604_800, _seconds, "How long a job is kept after its end.")
    max_store_mb: int = _setting(1024, _count, "MiB of jobs, past which new ones are refused.")


@dataclass(frozen=True)
class Settings:
    access: Access
    operation: Operation
    limits: Limits
    # Whether it serves one parent process, as `Client.local()` asks.
    private: bool = False
    jobs: Jobs = Jobs()

    def for_parent(self, token: str) -> "Settings":
        return replace(self, access=Access(listen=Address("127.0.0.1", 0), token=token))


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def read_settings(arguments: Sequence[str]) -> Settings:
    flags = vars(_parser().parse_args(arguments))
    # The variables of a public server on this machine must not open up or break a private one.
    access = Access() if flags["private"] else Access(**_values(Access, flags))
    access.check()
    operation, limits = Operation(**_values(Operation, flags)), Limits(**_values(Limits, flags))
    jobs = Jobs() if flags["private"] else Jobs(**_values(Jobs, flags))
    return Settings(access, operation, limits, flags["private"], jobs)


def read_access(arguments: Sequence[str]) -> Access:
    """Unchecked, since the caller may know only some of the server's flags."""
    return Access(**_values(Access, vars(_parser().parse_args(arguments))))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="owlgrid serve",
        usage="%(prog)s [options]",
        description="Run a server. Each flag has a variable: --queue-size is OWLGRID_QUEUE_SIZE.",
        allow_abbrev=False,
    )
    parser.add_argument("--private", action="store_true", help=argparse.SUPPRESS)
    for section in (Access, Operation, Jobs, Limits):
        group = parser.add_argument_group(section.__name__.lower())
        for setting in fields(section):
            parse, text = setting.metadata["parse"], setting.metadata["help"]
            if parse is _switch:
                group.add_argument(flag(setting.name), action="store_const", const="1", help=text)
            else:
                text += f" Default: {setting.default}." if setting.default else ""
                group.add_argument(flag(setting.name), metavar=_METAVARS.get(parse, "N"), help=text)
    return parser


def _values(section: Any, flags: dict[str, Any]) -> dict[str, Any]:
    values = {}
    for setting in fields(section):
        source, text = flag(setting.name), flags[setting.name]
        if text is None:
            source = f"OWLGRID_{setting.name.upper()}"
            text = os.environ.get(source)
        if text is None:
            continue
        # An empty token is most likely a secret that failed to load, and must not mean "no check".
        if not text.strip() and section is Access:
            raise SettingsError(f"{source} is empty")
        try:
            if text.strip():
                values[setting.name] = setting.metadata["parse"](text.strip())
        except ValueError as error:
            raise SettingsError(f"{source} must be {error}, not {text!r}") from None
    return values
