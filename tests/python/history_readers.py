"""Reads a dataset's history with rdflib and py-memento-client, and prints what they make of it as JSON.

Usage: history_readers.py DATASET_URL TOKEN OBJECT_IRI
"""

import json
import sys
from importlib import import_module
from urllib.parse import urlencode

from rdflib import RDF, Dataset, Graph
from rdflib.compare import isomorphic

# Neither package has type annotations.
requests, memento_client = import_module("requests"), import_module("memento_client")


def read(dataset: str, token: str, iri: str) -> dict[str, object]:
    session = requests.Session()
    session.headers["Authorization"] = f"Bearer {token}"

    def get(route: str, accept: str = "*/*") -> str:
        answer = session.get(f"{dataset}/{route}", headers={"Accept": accept})
        answer.raise_for_status()
        return str(answer.text)

    commits = [commit["id"].rpartition(":")[2] for commit in reversed(json.loads(get("commits"))["commits"])]
    store, in_step = Dataset(), []
    for before, after in zip(["root", *commits], commits):
        store.parse(data=get(f"diff?from={before}&to={after}&format=rdf-patch"), format="patch")
        exported = Graph().parse(data=get(f"export?at={after}", "text/turtle"), format="turtle")
        in_step.append(isomorphic(store.default_graph, exported))

    last = Graph().parse(data=get(f"commits/{commits[-1]}", "text/turtle;version=1.1"), format="turtle")

    original = f"{dataset}/object?{urlencode({'iri': iri})}"
    # The client puts this prefix before a URL to get its TimeGate. An object's URL is its own.
    client = memento_client.MementoClient(timegate_uri="", session=session)
    answer = session.head(original, headers={"Accept-Datetime": "Fri, 01 Jan 2100 00:00:00 GMT"})
    memento = answer.headers["Content-Location"]
    return {
        "inStep": in_step,
        "lastValues": sorted({str(value) for value in last.objects(None, RDF.object)}),
        "memento": [
            client.is_timegate(original, response=answer),
            client.is_memento(memento, response=session.head(memento)),
            client.get_memento_info(memento)["timegate_uri"] == original,
        ],
    }


if __name__ == "__main__":
    print(json.dumps(read(*sys.argv[1:])))
