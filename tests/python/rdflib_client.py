"""Asks a gateway's SPARQL endpoint through rdflib, and prints the answers of each method and format as JSON.

Usage: rdflib_client.py ENDPOINT TOKEN
"""

import json
import sys
from typing import Literal

from rdflib import Graph, Namespace
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.sparqlstore import SPARQLStore
from rdflib.query import ResultRow

PLANT = Namespace("https://plant.example/vocab/")
Method = Literal["GET", "POST", "POST_FORM"]
METHODS: list[Method] = ["GET", "POST", "POST_FORM"]


def ask(endpoint: str, token: str, method: Method, results: str) -> dict[str, object]:
    def remote(**parameters: str) -> Graph:
        headers = {"Authorization": f"Bearer {token}"}
        store = SPARQLStore(endpoint, returnFormat=results, method=method, headers=headers, params=parameters)
        return Graph(store, identifier=DATASET_DEFAULT_GRAPH_ID)

    plant = remote()
    rows = plant.query("SELECT ?v { ?pump p:pressure ?v } ORDER BY ?v", initNs={"p": PLANT})
    return {
        "pressures": [int(row[0]) for row in rows if isinstance(row, ResultRow)],
        "ask": plant.query("ASK { ?pump a p:Pump }", initNs={"p": PLANT}).askAnswer,
        "labels": sorted(str(label) for label in plant.objects(None, PLANT.label)),
        "constructed": len(plant.query("CONSTRUCT WHERE { ?s ?p ?o }")),
        "versions": len(remote(view="history").query("SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }")),
    }


if __name__ == "__main__":
    for method in METHODS:
        for results in ["xml", "json"]:
            print(json.dumps(ask(sys.argv[1], sys.argv[2], method, results)))
