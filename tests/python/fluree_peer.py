"""Runs the benchmark's jobs on Fluree, in process, and prints seconds and bytes as JSON.

Usage: fluree_peer.py FOLDER OBJECTS REQUESTS. The folder holds first.jsonld, changed.jsonld and frame.jsonld.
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
        figures = {"load": timed(lambda: connection.create("plant", source=folder / "first.jsonld"))}
        figures["memory"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
        figures["size"] = sum(file.stat().st_size for file in store.rglob("*") if file.is_file())
        ledger = connection.ledger("plant")
        count = ledger.select("SELECT (COUNT(?s) AS ?n) WHERE { ?s a <https://example.org/eq#Equipment> }")
        assert count.single()[0] == objects
        figures["read"] = median(read, numbers)
        figures["commit"] = median(commit, numbers)
        figures["chain"] = median(chain, numbers[:20])
        figures["again"] = timed(lambda: ledger.sync(folder / "changed.jsonld"))
        assert read(100)["label"] == "Pump 100 (rerated)"
        return figures


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        json.dump(run(Path(sys.argv[1]), Path(scratch), int(sys.argv[2]), int(sys.argv[3])), sys.stdout)
