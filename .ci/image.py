"""Replay the Dockerfile without Docker: its install commands, its start and its health check.

The image's own folder moves to a temporary one, and this machine's Python stands in for the base
image. Users, layers and networks are not replayed, so the image itself remains untested.
"""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import grpc

from owlgrid.handshake import stand_in

ROOT = Path(__file__).resolve().parent.parent
HOME = "/opt/owlgrid"


class Image:
    def __init__(self, scratch: Path) -> None:
        self.scratch, self.home = scratch, scratch / "owlgrid"
        self.stages: dict[str, Path] = {}
        self.user = "root"
        self.commands: dict[str, list[str]] = {}
        self.volumes: list[Path] = []
        (scratch / "base").mkdir()
        (scratch / "base" / "python").symlink_to(Path(sys.executable).resolve())

    def build(self, dockerfile: str) -> None:
        text = re.sub(r"(?m)^#.*\n", "", dockerfile).replace("\\\n", " ")
        name = ""
        for line in filter(None, text.replace(HOME, str(self.home)).splitlines()):
            print(" ".join(line.split()), flush=True)
            instruction, rest = line.split(maxsplit=1)
            if instruction == "FROM":
                self._begin_stage(after=name)
                name = rest.partition(" AS ")[2]
            else:
                self._follow(instruction, rest)

    def _begin_stage(self, after: str) -> None:
        # The last stage's files move away, so that the next has only what it copies.
        if self.home.exists():
            self.stages[after] = self.home.rename(self.scratch / f"stage-{after}")
        self.folder = self.scratch
        self.variables = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("OWLGRID_", "NUMBA_", "PYTHON", "VIRTUAL_ENV"))
        } | {"PATH": f"{self.scratch / 'base'}:{os.defpath}"}

    def _follow(self, instruction: str, rest: str) -> None:
        match instruction:
            case "WORKDIR":
                self.folder = Path(rest)
                self.folder.mkdir(parents=True)
            case "COPY":
                self._copy(shlex.split(rest))
            case "RUN":
                subprocess.run(rest, shell=True, cwd=self.folder, env=self.variables, check=True)
            case "ENV":
                pairs = shlex.split(rest.replace("$PATH", self.variables["PATH"]))
                self.variables.update(pair.partition("=")[::2] for pair in pairs)
            case "USER":
                self.user = rest.partition(":")[0]
            case "VOLUME":
                self.volumes.append(Path(rest))
            case "CMD" | "HEALTHCHECK":
                self.commands[instruction] = json.loads(rest[rest.index("[") :])
            case _:
                assert instruction == "EXPOSE", f"{instruction} cannot be replayed"

    def _copy(self, words: list[str]) -> None:
        flags = dict(word.split("=") for word in words if word.startswith("--"))
        *sources, target = words[len(flags) :]
        allowed = (ROOT / ".dockerignore").read_text().split()
        for name in sources:
            if stage := flags.get("--from"):
                shutil.copytree(
                    self.stages[stage] / Path(name).relative_to(self.home), target, symlinks=True
                )
                continue
            assert f"!{name}" in allowed, f".dockerignore hides {name}"
            if (ROOT / name).is_dir():
                caches = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / name, self.folder / target, ignore=caches)
            else:
                shutil.copy(ROOT / name, self.folder / target)

    def run(self, command: list[str]) -> int:
        return subprocess.call(command, cwd=self.folder, env=self.variables)


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as free:
        return f"127.0.0.1:{free.getsockname()[1]}"


@contextmanager
def serving(image: Image, flags: list[str], **variables: str) -> Iterator[subprocess.Popen[bytes]]:
    """Runs the image's command. The health check sees neither `flags` nor `variables`."""
    assert image.run(image.commands["HEALTHCHECK"]), "the health check passes without a server"
    command = [*image.commands["CMD"], *flags]
    with subprocess.Popen(command, cwd=image.folder, env=image.variables | variables) as server:
        try:
            yield server
        finally:
            server.terminate()
    assert server.returncode == 0, "SIGTERM did not end the server cleanly"


def wait_until_well(image: Image, server: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + 60
    while image.run(image.commands["HEALTHCHECK"]):
        assert server.poll() is None and time.monotonic() < deadline, "it never got well"
        time.sleep(1)


def check_a_solve(image: Image) -> None:
    compiled = set(image.home.rglob("*.nbc"))
    assert compiled, "the image holds no compiled code"
    image.variables["OWLGRID_LISTEN"] = address = free_address()
    with serving(image, []) as server:
        wait_until_well(image, server)
        case = str(ROOT / "examples" / "small.json")
        assert not image.run(["owlgrid", "solve", case, "--server", address, "--time-limit=5"])
    cold = sorted(file.name for file in set(image.home.rglob("*.nbc")) - compiled)
    assert not cold, f"a solve had to compile {cold}"


def check_a_job_outlives_its_container(image: Image) -> None:
    server_flag = f"--server={image.variables['OWLGRID_LISTEN']}"
    start = ["owlgrid", "solve", str(ROOT / "examples" / "small.json"), server_flag, "--detach"]
    with serving(image, []) as server:
        wait_until_well(image, server)
        job = subprocess.check_output(start, env=image.variables, text=True).strip()
    assert any((volume / "jobs.sqlite").exists() for volume in image.volumes), "no volume has it"
    with serving(image, []) as server:
        wait_until_well(image, server)
        assert not image.run(["owlgrid", "jobs", "watch", job, server_flag])


def check_health_under_flags(image: Image) -> None:
    """The port and mutual TLS come from flags, which the health check cannot see."""
    own, address = stand_in(), free_address()
    flags = [f"--listen={address}", "--workers=1"]
    for flag, pem in ("tls-cert", own.chain), ("tls-key", own.key), ("client-ca", own.authority):
        (image.scratch / flag).write_bytes(pem)
        flags.append(f"--{flag}={image.scratch / flag}")
    # A library that only workers import, and that fails for as long as its file is there.
    damaged = image.scratch / "damaged" / "numba.py"
    damaged.parent.mkdir()
    damaged.write_text("raise SystemExit('numba is damaged')")

    with serving(image, flags, PYTHONPATH=str(damaged.parent)) as server:
        # gRPC binds the port before it serves, so only an answer shows that it has started.
        credentials = grpc.ssl_channel_credentials(own.authority, own.key, own.chain)
        options = [("grpc.ssl_target_name_override", own.name), ("grpc.enable_http_proxy", 0)]
        with grpc.secure_channel(address, credentials, options) as channel:
            grpc.channel_ready_future(channel).result(timeout=60)
        assert image.run(image.commands["HEALTHCHECK"]), "the health check passes without a worker"
        damaged.unlink()
        wait_until_well(image, server)


def check(image: Image) -> None:
    assert image.user not in ("root", "0"), "the image runs as root"
    check_health_under_flags(image)
    check_a_solve(image)
    check_a_job_outlives_its_container(image)
    assert not image.run(["dask", "--version"]), "compose.yaml needs Dask in the image"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        image = Image(Path(scratch))
        image.build((ROOT / "Dockerfile").read_text())
        check(image)
