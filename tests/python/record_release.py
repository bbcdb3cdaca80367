"""Records what a release stores and answers, for the tests in tests/gateway/released.

tests/released/README.md describes the files that this writes.
"""

import argparse
import gzip
import hashlib
import json
import re
import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from release_gateway import Client, Postgres, Release, start_postgres
from release_history import Landmarks, update, write_history
from release_questions import GATEWAY, ask, for_contractor, for_operator

SIDES = ("operator", "contractor")


def save(file: Path, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(gzip.compress(data, mtime=0) if file.suffix == ".gz" else data)


def save_json(file: Path, value: object) -> None:
    save(file, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def help_texts(release: Release, verb: list[str]) -> dict[str, str]:
    """The `--help` of a verb and of all verbs below it."""
    text = release.run(*verb, "--help")
    texts = {" ".join(verb): text}
    section = text.partition("\nCommands:\n")[2].partition("\n\n")[0]
    for name in re.findall(r"^  (\S+)", section, re.MULTILINE):
        if name != "help":
            texts |= help_texts(release, [*verb, name])
    return texts


def record_bases(release: Release, writer: Client, folder: Path, out: Path) -> None:
    """Edits an export on `main` and then in a draft, while someone else changes S-1."""
    file, state = folder / "plant.jsonld", folder / "state"

    def run(*arguments: str) -> None:
        connection = ["--url", writer.url, "--token", writer.token]
        release.run(*connection, *arguments, folder=folder, FRAMEGATE_STATE_DIR=str(state))

    run("export", "plant", "-o", file.name)
    update(writer, "S-1", {"label": "Sea water cooling"})
    for old, new, flags in (("Island", "Island one", []), ("Island one", "Island two", ["--draft"])):
        file.write_text(file.read_text().replace(old, new))
        run("upload", "plant", file.name, *flags)
    # The tests move the record to another path and URL by these two rules, so the release must follow them.
    record = state / "bases" / f"{hashlib.sha256(bytes(file.resolve())).hexdigest()}.json"
    assert list(state.rglob("*.*")) == [record] and writer.url in record.read_text()
    save(out / "bases.json", record.read_text().replace(writer.url, GATEWAY))
    save(out / "plant.jsonld.gz", file.read_bytes())


def record_bundle(operator: Client, contractor: Client, out: Path) -> None:
    """The operator has not received this bundle."""
    update(contractor, "P-3", {"pressure": 33})
    since = operator.read("shares/pumps")["received"]
    bundle = contractor.send("GET", f"shares/pumps/bundle?since={since}", None, {})
    assert bundle.status == 200, bundle
    save(out / "delivery.jsonld.gz", bundle.text)


def record_answers(operator: Client, contractor: Client, marks: Landmarks, out: Path) -> None:
    questions = (for_operator(operator, marks), for_contractor(contractor))
    for side, admin, asked in zip(SIDES, (operator, contractor), questions):
        answers = [page for question in asked for page in ask(admin, marks.tokens, question)]
        save_json(out / f"{side}.answers.json.gz", answers)
    save_json(out / "tokens.json", marks.tokens)


def record(release: Release, databases: list[list[str]], out: Path, copy: Callable[[], None]) -> None:
    """Reading can write, as when a share catches up. So the databases are copied before any question."""
    with release.serve(databases[0]) as operator, release.serve(databases[1]) as contractor:
        marks = write_history(operator, contractor)
        record_bundle(operator, contractor, out)
        with tempfile.TemporaryDirectory() as folder:
            record_bases(release, operator.with_token(marks.tokens["writer"]), Path(folder), out)
        save(out.parent / "openapi.json.gz", operator.send("GET", "/openapi.json", None, {}).text)
    copy()
    with release.serve(databases[0]) as operator, release.serve(databases[1]) as contractor:
        record_answers(operator, contractor, marks, out)


def record_sqlite(release: Release, folder: Path, out: Path) -> None:
    def copy() -> None:
        for side in SIDES:
            with closing(sqlite3.connect(folder / side / "framegate.sqlite")) as database:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                tables = database.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall()
                empty = [
                    name for (name,) in tables if not database.execute(f"SELECT 1 FROM {name}").fetchone()
                ]
            assert side != "operator" or not empty, f"no test could see a migration lose rows of {empty}"
            save(out / f"{side}.sqlite.gz", (folder / side / "framegate.sqlite").read_bytes())
            release.run("dump", str(folder / f"{side}.fgdump"), "--data", str(folder / side))
            save(out / f"{side}.fgdump", (folder / f"{side}.fgdump").read_bytes())

    record(release, [["--data", str(folder / side)] for side in SIDES], out, copy)


def record_postgres(release: Release, server: Postgres, out: Path) -> None:
    def copy() -> None:
        for side in SIDES:
            save(out / f"{side}.sql.gz", server.dump(side))

    record(release, [["--database-url", server.create(side)] for side in SIDES], out, copy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the release's framegate")
    parser.add_argument("postgres", type=Path, help="the folder that holds initdb and pg_dump")
    parser.add_argument("out", type=Path, help="a new folder, such as tests/released/0.2.0")
    arguments = parser.parse_args()
    release, out = Release(arguments.binary.resolve()), arguments.out
    if out.exists():
        parser.error(f"{out} exists, and a recording is never changed")
    save_json(out / "help.json.gz", help_texts(release, []))
    with tempfile.TemporaryDirectory() as folder:
        record_sqlite(release, Path(folder), out / "sqlite")
    with start_postgres(arguments.postgres.resolve()) as server:
        record_postgres(release, server, out / "postgres")


if __name__ == "__main__":
    main()
