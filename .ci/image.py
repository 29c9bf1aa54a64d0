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
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HOME = "/opt/owlgrid"


class Image:
    def __init__(self, scratch: Path) -> None:
        self.scratch, self.home = scratch, scratch / "owlgrid"
        self.stages: dict[str, Path] = {}
        self.user = "root"
        self.commands: dict[str, list[str]] = {}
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


def check(image: Image) -> None:
    assert image.user not in ("root", "0"), "the image runs as root"
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    image.variables["OWLGRID_LISTEN"] = address
    assert image.run(image.commands["HEALTHCHECK"]), "the health check passes without a server"
    compiled = set(image.home.rglob("*.nbc"))
    assert compiled, "the image holds no compiled code"

    with subprocess.Popen(image.commands["CMD"], cwd=image.folder, env=image.variables) as server:
        try:
            deadline = time.monotonic() + 60
            while image.run(image.commands["HEALTHCHECK"]):
                assert server.poll() is None and time.monotonic() < deadline, "it never got well"
                time.sleep(1)
            case = str(ROOT / "examples" / "small.json")
            assert not image.run(["owlgrid", "solve", case, "--server", address, "--time-limit=5"])
        finally:
            server.terminate()
    assert server.returncode == 0, "SIGTERM did not end the server cleanly"
    cold = sorted(file.name for file in set(image.home.rglob("*.nbc")) - compiled)
    assert not cold, f"a solve had to compile {cold}"
    assert not image.run(["dask", "--version"]), "compose.yaml needs Dask in the image"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        image = Image(Path(scratch))
        image.build((ROOT / "Dockerfile").read_text())
        check(image)
