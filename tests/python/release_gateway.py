"""Runs a release's gateways and a throw-away Postgres for record_release.py, and talks to them."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

ADMIN_TOKEN = "the-admin-token-of-the-recording-0123456789"
# Postgres refuses to run as root, so root runs it as `nobody`.
NOBODY = 65534


@dataclass(frozen=True)
class Answer:
    status: int
    headers: dict[str, str]  # The names are in lower case.
    text: str


@dataclass(frozen=True)
class Client:
    """One caller of a gateway. A path that starts with `/` is the gateway's, and any other the dataset's."""

    url: str
    token: str
    dataset: str = "plant"

    def with_token(self, token: str) -> "Client":
        return replace(self, token=token)

    def at_dataset(self, dataset: str) -> "Client":
        return replace(self, dataset=dataset)

    def full_path(self, path: str) -> str:
        return path if path.startswith("/") else f"/v1/datasets/{self.dataset}/{path}".rstrip("/")

    def send(self, method: str, path: str, body: str | None, headers: dict[str, str]) -> Answer:
        own = {"Content-Type": "application/json"} if body else {}
        own |= {"Authorization": f"Bearer {self.token}"} if self.token else {}
        connection = HTTPConnection(urlsplit(self.url).netloc, timeout=120)
        connection.request(method, self.full_path(path), body.encode() if body else None, own | headers)
        response = connection.getresponse()
        names = {name.lower(): value for name, value in response.getheaders()}
        answer = Answer(response.status, names, response.read().decode())
        connection.close()
        return answer

    def call(self, method: str, path: str, body: object = None, status: int = 201) -> Any:
        """Sends JSON, expects the status, and gives the answer's JSON."""
        answer = self.send(method, path, None if body is None else json.dumps(body), {})
        if answer.status != status:
            raise RuntimeError(f"{method} {path} answered {answer.status}, not {status}: {answer.text}")
        return json.loads(answer.text or "null")

    def read(self, path: str) -> Any:
        return self.call("GET", path, status=200)


@dataclass(frozen=True)
class Release:
    """The binary of a release. It sees nothing of the recorder's environment."""

    binary: Path

    def run(self, *arguments: str, folder: Path | None = None, **variables: str) -> str:
        command = ["framegate", *arguments]
        return subprocess.check_output(command, executable=self.binary, cwd=folder, env=variables, text=True)

    @contextmanager
    def serve(self, database: list[str]) -> Iterator[Client]:
        """Runs an offline gateway on the database that these flags name, and gives its admin's client."""
        command = [str(self.binary), "serve", "--offline", "--listen", "127.0.0.1:0", *database]
        variables = {"FRAMEGATE_ADMIN_TOKEN": ADMIN_TOKEN, "RUST_LOG": "warn"}
        with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True) as process:
            try:
                assert process.stdout
                yield Client(process.stdout.readline().split()[-1], ADMIN_TOKEN)
            finally:
                process.terminate()
                process.wait()


@dataclass(frozen=True)
class Postgres:
    """A server that listens only on a socket in its own folder."""

    binaries: Path
    folder: str

    def run(self, program: str, *arguments: str) -> str:
        return subprocess.check_output(
            [str(self.binaries / program), *arguments],
            cwd=self.folder,
            env={"PGHOST": self.folder, "PGUSER": "postgres"},
            user=NOBODY if os.getuid() == 0 else None,
            text=True,
        )

    def create(self, name: str) -> str:
        """Creates a database, and gives its URL."""
        self.run("createdb", name)
        return f"postgres://postgres@localhost:5432/{name}?host={self.folder}"

    def dump(self, name: str) -> str:
        """The database as plain SQL, without the commands that only psql understands."""
        script = self.run("pg_dump", "--inserts", "--no-owner", "--no-privileges", name)
        lines = script.splitlines(keepends=True)
        return "".join(line for line in lines if not line.startswith(("\\restrict ", "\\unrestrict ")))


@contextmanager
def start_postgres(binaries: Path) -> Iterator[Postgres]:
    with tempfile.TemporaryDirectory(prefix="framegate-postgres-", dir="/tmp") as folder:
        if os.getuid() == 0:
            os.chown(folder, NOBODY, NOBODY)
        server = Postgres(binaries, folder)
        server.run("initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "-N")
        settings = f"-k {folder} -c listen_addresses= -c fsync=off"
        server.run("pg_ctl", "-D", "data", "-l", "log", "-o", settings, "-w", "start")
        try:
            yield server
        finally:
            server.run("pg_ctl", "-D", "data", "-m", "immediate", "-w", "stop")
