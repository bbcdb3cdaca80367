"""Compares framegate's validation reports with those of pySHACL, and prints the number of results.

Usage: compare_with_pyshacl.py SHAPES DATA...   Each DATA is N-Triples, and has its report in DATA.report.
"""

import sys
from collections import Counter

import rdflib
from pyshacl import validate
from rdflib import SH, BNode, Graph
from rdflib.term import Node

FIELDS = [SH.focusNode, SH.resultPath, SH.value, SH.sourceConstraintComponent, SH.resultSeverity]


def spelled(term: Node | None) -> str:
    if term is None:
        return ""
    return "_:" if isinstance(term, BNode) else term.n3()


def results(report: Graph) -> Counter[tuple[str, ...]]:
    nodes = report.objects(None, SH.result)
    return Counter(tuple(spelled(report.value(node, field)) for field in FIELDS) for node in nodes)


def main(shapes_file: str, data_files: list[str]) -> None:
    rdflib.NORMALIZE_LITERALS = False
    shapes, count = Graph().parse(shapes_file), 0
    for data_file in data_files:
        data = Graph().parse(data_file, format="nt")
        own_nodes = {spelled(node) for node in data.subjects()}
        # pySHACL validates the ontology too, and framegate only sees it beside the data.
        theirs = results(validate(data + shapes, shacl_graph=shapes)[1])
        theirs = Counter({result: times for result, times in theirs.items() if result[0] in own_nodes})
        ours = results(Graph().parse(f"{data_file}.report", format="nt"))
        if ours != theirs:
            sys.exit(f"{data_file}: only ours {ours - theirs}; only pySHACL's {theirs - ours}")
        count += ours.total()
    print(count)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
