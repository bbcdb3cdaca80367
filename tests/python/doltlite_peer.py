"""Runs the benchmark's jobs on doltlite, in process, and prints seconds and bytes as JSON.

Each object is one row of JSON, and no RDF work is done, so this is a floor for versioned storage.

Usage: doltlite_peer.py FOLDER OBJECTS REQUESTS. The folder holds first.jsonld and changed.jsonld.
"""

import importlib
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

# doltlite takes SQLite's place, so it must be loaded first.
importlib.import_module("doltlite")
sqlite3 = importlib.import_module("sqlite3")

UPSERT = (
    "INSERT INTO object VALUES (?, ?)"
    " ON CONFLICT (iri) DO UPDATE SET body = excluded.body WHERE body <> excluded.body"
)


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run(folder: Path, store: Path, objects: int, requests: int) -> dict[str, float]:
    database = sqlite3.connect(store / "plant.db", isolation_level=None)
    database.execute("CREATE TABLE object (iri TEXT PRIMARY KEY, body TEXT NOT NULL)")
    numbers = [run * 7919 % objects for run in range(requests)]

    def save(nodes: list[Any], expected: int) -> None:
        database.execute("BEGIN")
        written = database.executemany(UPSERT, ((node["@id"], json.dumps(node)) for node in nodes)).rowcount
        assert written == expected, written
        assert database.execute("SELECT dolt_commit('-A', '-m', 'Upload')").fetchone()[0]
        database.commit()

    def upload(name: str, expected: int) -> None:
        save(json.loads((folder / name).read_bytes())["@graph"], expected)

    def read(number: int) -> Any:
        iri = f"https://example.org/equipment/{number}"
        node = json.loads(database.execute("SELECT body FROM object WHERE iri = ?", [iri]).fetchone()[0])
        assert node["tag"] == f"P-{number:06d}", node
        return node

    figures = {"load": timed(lambda: upload("first.jsonld", objects))}
    figures["size"] = sum(file.stat().st_size for file in store.rglob("*") if file.is_file())
    figures["again"] = timed(lambda: upload("changed.jsonld", -(-objects // 100)))
    figures["read"] = statistics.median(timed(partial(read, number)) for number in numbers)
    edits = [read(number) | {"label": "Edited"} for number in numbers]
    figures["commit"] = statistics.median(timed(partial(save, [node], 1)) for node in edits)
    assert database.execute("SELECT count(*) FROM dolt_log").fetchone()[0] >= requests + 2
    database.close()
    return figures


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        json.dump(run(Path(sys.argv[1]), Path(scratch), int(sys.argv[2]), int(sys.argv[3])), sys.stdout)
