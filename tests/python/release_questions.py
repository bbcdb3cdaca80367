"""The requests whose answers a recording keeps, and how the tests compare each answer."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from release_gateway import Client
from release_history import CONTEXT, PINNED_CONTEXT, VOCABULARY, Landmarks, escape, iri

# tests/gateway/released/comparison.rs says what each of these allows to change.
Comparison = Literal["json", "graph", "provenance", "text", "events", "bundle", "problem"]

# A recording has this in the place of a gateway's URL, whose port differs in each run.
GATEWAY = "http://gateway.example"
HEADERS = ("content-type", "etag", "content-location", "memento-datetime", "link")
NQUADS = {"Accept": "application/n-quads"}
SYNTAXES = [{}, NQUADS, {"Accept": "text/turtle"}, {"Accept": "application/trig"}]


@dataclass(frozen=True)
class Question:
    caller: str
    path: str
    comparison: Comparison = "json"
    headers: dict[str, str] = field(default_factory=dict)
    body: str | None = None  # A question with a body is a POST that only reads.
    status: int = 200


def about(route: str, name: str, rest: str = "") -> str:
    return f"{route}?iri={escape(iri(name))}{rest}"


def hex_of(identifier: str) -> str:
    return identifier.rsplit(":", 1)[1]


def content(client: Client, caller: str) -> Iterator[Question]:
    """These questions fit both gateways: every object, version, edge and commit of `main`."""
    for path in ("", "frame", "objects?limit=5", "edges", "edges?stale=true", "commits?limit=10"):
        yield Question(caller, path)
    for syntax in SYNTAXES:
        yield Question(caller, "export", "graph", syntax)
    yield Question(caller, "export?view=versioned", "graph")
    yield Question(caller, "export?view=versioned", "graph", NQUADS)
    for listed in client.read("objects")["objects"]:
        query = f"?iri={escape(listed['object'])}"
        yield Question(caller, f"object{query}", "graph")
        yield Question(caller, f"history{query}")
        yield Question(caller, f"blame{query}")
        for version in client.read(f"history{query}")["versions"]:
            path = f"object?iri={escape(version['id'])}"
            if "erased" in version:
                yield Question(caller, path, "problem", status=410)
            else:
                yield Question(caller, path, "text", NQUADS)
    for commit in client.read("commits")["commits"]:
        yield Question(caller, f"commits/{hex_of(commit['id'])}")
        yield Question(caller, f"speech-acts/{hex_of(commit['speechAct'])}")
    yield Question(caller, "events?after=root&follow=false", "events")


def administration() -> Iterator[Question]:
    lists = ["/v1/datasets", "/v1/tokens", "/v1/contexts", "/v1/identity", "/v1/partners", "reviews"]
    share = ["shares", "shares/pumps", "shares/pumps/status", "shares/pumps/notices"]
    for path in [*lists, *share, "branches", "tags", "verify"]:
        yield Question("admin", path)


def past(admin: Client, marks: Landmarks) -> Iterator[Question]:
    first, act = marks.commits["first"], marks.commits["act"]
    for at in ("issued", "larger-pumps", "spares", "as-built", marks.commits["merge"]):
        yield Question("reader", f"export?at={at}", "graph", NQUADS)
        for route in ("objects", "frame", "edges", "commits"):
            yield Question("reader", f"{route}?at={at}")
    yield Question("reader", f"export?at={first}&skipErased=true", "graph", NQUADS)
    yield Question("reader", f"objects?at={escape(admin.read(f'commits/{hex_of(act)}')['time'])}")
    yield Question(
        "reader", about("object", "P-1"), "graph", {"Accept-Datetime": "Sat, 01 Jan 2000 00:00:00 GMT"}
    )
    yield Question("reader", about("object", "P-1", "&view=versioned"), "graph")
    yield Question("reader", about("timemap", "P-1"), "text")
    for path in (
        *(about(route, name) for route in ("commits", "edges") for name in ("P-1", "P-4")),
        about("edges", "acme", "&direction=in"),
        about("history", "P-8"),
        about("history", "duty-phone"),
        about("object", "P-4"),
        "objects?type=Pump",
        f"objects?prefix={escape(iri('S-'))}",
        f"commits?committer={escape('https://people.example/writer')}",
        "diff?from=issued",
        f"diff?to={act}",
        "compare?from=spares",
        "branches/as-built",
        "tags/issued",
    ):
        yield Question("reader", path)
    yield Question("reader", f"diff?to={act}&format=changeset", "provenance")
    for patch in ("rdf-patch", "sparql"):
        yield Question("reader", f"diff?to={act}&format={patch}", "text")
    for path in (about("history", "P-1"), "edges"):
        yield Question("reader", path, "provenance", NQUADS)
    for name in ("act", "merge", "revert"):
        yield Question("reader", f"commits/{hex_of(marks.commits[name])}", "provenance", SYNTAXES[2])
    commit = admin.read(f"commits/{hex_of(act)}")
    for action in ("Add", "Update", "Remove", "Overwrite"):
        for proposition in commit[f"committed{action}"]:
            yield Question("reader", f"propositions/{hex_of(proposition)}", "text", NQUADS)


def queries() -> Iterator[Question]:
    pressures = f"?pump <{VOCABULARY}pressure> ?pressure"
    current = escape(f"SELECT ?pump ?pressure {{ {pressures} }} ORDER BY ?pump")
    ever = escape(f"SELECT ?version ?pressure {{ GRAPH ?version {{ {pressures} }} }} ORDER BY ?version")
    for query in (current, f"{current}&at=issued", f"{ever}&view=history"):
        yield Question("reader", f"sparql?query={query}")
    yield Question("reader", "framed", "graph", body=json.dumps({"@context": CONTEXT, "@type": "System"}))


def drafts(admin: Client, marks: Landmarks) -> Iterator[Question]:
    for review in admin.read("reviews")["reviews"]:
        yield Question("reviewer", f"reviews/{review['id']}")
    yield Question("reviewer", "reviews?status=open")
    yield Question("writer", "reviews")
    yield Question("reviewer", about("history", "P-6"))
    yield Question("reviewer", f"export?at={marks.commits['draft']}", "graph", NQUADS)
    for name in ("draft", "rejected"):
        path = f"object?iri={escape(marks.versions[name])}"
        yield Question("reviewer", path, "text", NQUADS)
        yield Question("reader", path, "problem", status=404)


def other_datasets() -> Iterator[Question]:
    catalogue = "/v1/datasets/catalogue"
    yield Question("admin", f"/v1/contexts?url={escape(PINNED_CONTEXT)}")
    yield Question("writer", "/v1/datasets")
    yield Question("reader", f"{catalogue}/object?iri={escape('https://catalogue.example/seal')}")
    yield Question("reader", f"{catalogue}/export", "graph", NQUADS)
    yield Question("reader", f"{catalogue}/export", "problem", SYNTAXES[2], status=406)
    for path in (f"{catalogue}/frame", f"{catalogue}/objects", "/v1/datasets/empty/objects"):
        yield Question("reader", path)


def partners() -> Iterator[Question]:
    for caller, share in (("partner", "pumps"), ("inspector", "systems")):
        for path in ("objects", "frame", f"shares/{share}", f"shares/{share}/notices"):
            yield Question(caller, path)
        yield Question(caller, "export", "graph")
        yield Question(caller, "export?view=versioned", "graph", NQUADS)
    yield Question("partner", about("object", "P-1"), "graph")
    yield Question("partner", "shares/pumps/bundle", "bundle")


def refusals(marks: Landmarks) -> Iterator[Question]:
    for caller, path, status in (
        ("nobody", "export", 401),
        ("revoked", "export", 401),
        ("reader", "/v1/tokens", 403),
        ("reader", "verify", 403),
        ("writer", "/v1/datasets/catalogue", 403),
        ("partner", "commits", 403),
        ("partner", about("history", "P-1"), 403),
        ("partner", about("object", "S-1"), 404),
        ("partner", about("object", "P-7"), 404),
        ("partner", about("object", "depot"), 404),
        ("inspector", about("object", "P-1"), 404),
        ("reader", "/v1/datasets/missing", 404),
        ("reader", "/v1/missing", 404),
        ("reader", about("object", "missing"), 404),
        ("reader", about("object", "P-8"), 404),
        ("reader", about("object", "P-1-N1"), 404),
        ("reader", "export?at=missing", 404),
        ("reader", f"commits/{'0' * 64}", 404),
        ("reviewer", "reviews/99", 404),
        ("admin", "shares/missing", 404),
        ("admin", "/v1/partners/missing", 404),
        ("reader", "documents", 405),
        ("reader", f"export?at={marks.commits['erased']}", 410),
        ("reader", "objects?colour=red", 400),
        ("reader", "objects?limit=many", 400),
        ("reader", "sparql?query=SELECT", 400),
        ("admin", "shares/pumps/bundle?since=9000000000000000", 422),
    ):
        yield Question(caller, path, "problem", status=status)


def for_operator(admin: Client, marks: Landmarks) -> list[Question]:
    return [
        *content(admin.with_token(marks.tokens["reader"]), "reader"),
        *administration(),
        *past(admin, marks),
        *queries(),
        *drafts(admin, marks),
        *other_datasets(),
        *partners(),
        *refusals(marks),
    ]


def for_contractor(admin: Client) -> list[Question]:
    return [*content(admin, "admin"), *administration(), Question("admin", "shares/pumps/bundle", "bundle")]


def ask(admin: Client, tokens: dict[str, str], question: Question) -> Iterator[dict[str, Any]]:
    """Gives the question with its answer, and then the same for each further page."""
    client = admin.with_token({"admin": admin.token, "nobody": "", **tokens}[question.caller])
    method, path = "POST" if question.body else "GET", client.full_path(question.path)
    while path:
        answer = client.send(method, path, question.body, question.headers)
        if answer.status != question.status:
            raise RuntimeError(f"{question} answered {answer.status}: {answer.text}")
        headers = {
            name: value.replace(admin.url, GATEWAY)
            for name, value in answer.headers.items()
            if name in HEADERS or name.startswith("framegate-")
        }
        request = {"method": method, "path": path, "headers": question.headers, "body": question.body or ""}
        yield {
            "caller": question.caller,
            "request": request,
            "comparison": question.comparison,
            "answer": {
                "status": answer.status,
                "headers": headers,
                "body": answer.text.replace(admin.url, GATEWAY),
            },
        }
        path = json.loads(answer.text).get("next", "") if question.comparison == "json" else ""
