"""Runs the benchmark's jobs on Fluree, in process, and prints seconds and bytes as JSON.

Usage: fluree_peer.py FOLDER OBJECTS REQUESTS. The folder holds first.jsonld, changed.jsonld and frame.jsonld.
With `n-triples` for REQUESTS, it only loads first.nt.
"""

import json
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import fluree

LABEL = "http://www.w3.org/2000/01/rdf-schema#label"


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_memory() -> int:
    """In bytes. `getrusage` would also count what the parent process held when it started this one."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def load(connection: fluree.Connection, file: Path, objects: int) -> dict[str, float]:
    figures = {"load": timed(lambda: connection.create("plant", source=file))}
    figures["memory"] = peak_memory()
    query = "SELECT (COUNT(?s) AS ?n) WHERE { ?s a <https://example.org/eq#Equipment> }"
    assert connection.ledger("plant").select(query).single()[0] == objects
    return figures


def run(folder: Path, store: Path, objects: int, requests: int) -> dict[str, float]:
    context = json.loads((folder / "frame.jsonld").read_text())["@context"]
    numbers = [run * 7919 % objects for run in range(requests)]

    def iri(number: int) -> str:
        return f"https://example.org/equipment/{number}"

    def read(number: int) -> Any:
        shape = ["*", {"weight": ["*"]}, {"location": ["*"]}]
        found = ledger.query({"@context": context, "select": {iri(number): shape}})[0]
        assert found["tag"] == f"P-{number:06d}" and found["weight"]["unit"] == "kg", found
        return found

    def chain(number: int) -> None:
        assert len(ledger.history(iri(number))) >= 14

    def commit(number: int) -> None:
        assert ledger.upsert({"@id": iri(number), LABEL: f"Edit {number}"}).asserts == 1

    def median(job: Callable[[int], object], among: list[int]) -> float:
        return statistics.median(timed(partial(job, number)) for number in among)

    with fluree.connect(store) as connection:
        figures = load(connection, folder / "first.jsonld", objects)
        figures["size"] = sum(file.stat().st_size for file in store.rglob("*") if file.is_file())
        ledger = connection.ledger("plant")
        figures["read"] = median(read, numbers)
        figures["commit"] = median(commit, numbers)
        figures["chain"] = median(chain, numbers[:20])
        figures["again"] = timed(lambda: ledger.sync(folder / "changed.jsonld"))
        assert read(100)["label"] == "Pump 100 (rerated)"
        return figures


def main(folder: Path, store: Path, objects: int, requests: str) -> dict[str, float]:
    if requests != "n-triples":
        return run(folder, store, objects, int(requests))
    with fluree.connect(store) as connection:
        return load(connection, folder / "first.nt", objects)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        json.dump(main(Path(sys.argv[1]), Path(scratch), int(sys.argv[2]), sys.argv[3]), sys.stdout)
