"""Writes the history that a recording holds: an operator's plant, which is shared with a contractor."""

from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from release_gateway import Client

Node = dict[str, Any]

VOCABULARY = "https://plant.example/vocab/"
CONTEXT = {
    "@vocab": VOCABULARY,
    "maker": {"@type": "@id"},
    "feeds": {"@type": "@id"},
    "stages": {"@container": "@list"},
}
FIRST_FRAME = {"@context": CONTEXT, "@type": ["Pump", "System", "Contact"]}
SECOND_FRAME = {"@context": CONTEXT, "@type": ["Pump", "System", "Contact", "Valve"]}
PINNED_CONTEXT = "https://contexts.example/catalogue"
PUMPS = {"types": ["Pump"]}


@dataclass
class Landmarks:
    """The ids and secrets that differ in each recording, by name."""

    tokens: dict[str, str] = field(default_factory=dict)
    commits: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)


def iri(name: str) -> str:
    return f"https://plant.example/{name}"


def escape(text: str) -> str:
    return quote(text, safe="")


def pump(number: int, **more: object) -> Node:
    name = f"P-{number}"
    nozzle = {"@id": iri(f"{name}-N1"), "@type": "Nozzle", "diameter": 50}
    own = {"label": name, "pressure": 10 * number, "maker": iri("acme"), "nozzle": nozzle}
    return {"@id": iri(name), "@type": "Pump", **own, **more}


def first_revision() -> Node:
    """P-5 and P-6 share a blank node, and nothing points at the remark. Both become anonymous objects."""
    valve = {"@id": iri("V-1"), "@type": "Valve", "label": "V-1"}
    nodes = [
        pump(1, feeds=iri("S-1"), head={"value": 42.5, "unit": "m"}, stages=[3, 1, 3]),
        pump(2, note={"@value": 'Kjølevann \\ "泵"\n', "@language": "no"}),
        *(pump(number) for number in (3, 4, 7, 8)),
        *(pump(number, curve={"@id": "_:curve"}) for number in (5, 6)),
        {"@id": "_:curve", "@type": "Curve", "point": [{"flow": 1}, {"flow": 2}]},
        {"@type": "Remark", "text": "Surveyed in spring", "weather": {"wind": 4}},
        {"@id": iri("acme"), "@type": "Manufacturer", "label": "Acme", "city": "Oslo"},
        {"@id": iri("S-1"), "@type": "System", "label": "Cooling", "valve": valve},
        {"@id": iri("S-2"), "@type": "System", "label": "Ballast"},
        {"@id": iri("Ærø"), "@type": "System", "label": "Island"},
        {"@id": iri("duty-phone"), "@type": "Contact", "number": "to be erased"},
    ]
    return {"@context": CONTEXT, "@graph": nodes}


def update(client: Client, name: str, values: Node, query: str = "") -> Any:
    return client.call("POST", f"speech-acts?basedOn=head{query}", {"update": {"@id": iri(name), **values}})


def new_token(admin: Client, name: str, role: str, **more: object) -> Any:
    return admin.call("POST", "/v1/tokens", {"agent": f"https://people.example/{name}", "role": role, **more})


def publish(reviewer: Client, review: int) -> None:
    commit = reviewer.read(f"reviews/{review}")["review"]["commit"]
    reviewer.call("POST", f"reviews/{review}/publish", {"commit": commit})


def make_tokens(admin: Client, marks: Landmarks) -> None:
    marks.tokens["reader"] = new_token(admin, "reader", "read", label="Dashboard")["token"]
    marks.tokens["writer"] = new_token(admin, "writer", "write", datasets=["plant"])["token"]
    marks.tokens["reviewer"] = new_token(admin, "reviewer", "review")["token"]
    revoked = new_token(admin, "revoked", "write")
    marks.tokens["revoked"] = revoked["token"]
    admin.call("DELETE", f"/v1/tokens/{revoked['id']}", status=204)
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    signed_in = admin.with_token("").send("POST", "/ui/sign-in", f"token={marks.tokens['reader']}", form)
    assert signed_in.status == 303, signed_in


def write_other_datasets(admin: Client) -> None:
    """The catalogue has a pinned context, a named graph and most settings. `empty` has no commit."""
    admin.call("PUT", f"/v1/contexts?url={escape(PINNED_CONTEXT)}", {"@context": {"@vocab": VOCABULARY}})
    catalogue = admin.at_dataset("catalogue")
    settings = {
        "frame": {"@context": PINNED_CONTEXT, "@type": "Product"},
        "baseIri": "https://catalogue.example/",
        "strict": True,
        "mentions": "add",
        "functional": ["size"],
        "inverseFunctional": ["code"],
    }
    catalogue.call("PUT", "", settings)
    seal = {"@id": "seal", "@type": "Product", "code": "A-1"}
    offers = {"@id": "offers", "@graph": [{"@id": "bearing", "@type": "Product", "price": 12}]}
    catalogue.call("POST", "documents", {"@context": PINNED_CONTEXT, "@graph": [seal, offers]})
    admin.at_dataset("empty").call("PUT", "", {"graphs": "merge"})


def write_plant(admin: Client, marks: Landmarks) -> None:
    """Makes a commit of each kind, two erasures and a change of frame."""
    writer = admin.with_token(marks.tokens["writer"])
    admin.call("PUT", "", {"frame": FIRST_FRAME})
    marks.commits["first"] = writer.call("POST", "documents?message=Survey", first_revision())["commit"]
    admin.call("POST", "erasures", {"object": iri("duty-phone"), "reason": "Personal data"})
    admin.call("PUT", "tags/issued", {})

    leaked = update(writer, "P-3", {"label": "to be erased"})
    marks.commits["erased"], marks.versions["erased"] = leaked["commit"], leaked["changes"][0]["version"]
    update(writer, "P-3", {"label": "Bilge pump"})
    admin.call("POST", "erasures", {"version": marks.versions["erased"], "reason": "A leaked secret"})

    # The merge adopts P-4, resolves a conflict in P-1, and finds the same change to P-2 on both sides.
    writer.call("PUT", "branches/larger-pumps", {})
    for name in ("P-1", "P-2", "P-4"):
        update(writer, name, {"pressure": 90}, "&branch=larger-pumps")
    update(writer, "P-1", {"label": "Cooling pump"})
    update(writer, "P-2", {"pressure": 90})
    merge = {"from": "larger-pumps", "resolutions": {iri("P-1"): "proposed"}}
    marks.commits["merge"] = writer.call("POST", "merges", merge)["commit"]

    act = {
        "update": {"@id": iri("acme"), "city": "Bergen"},
        "add": {"@id": iri("S-1"), "note": "Inspected"},
        "remove": {"@id": iri("S-2"), "label": "Ballast"},
        "speaker": "https://people.example/inspector",
        "dataSource": iri("surveys"),
        "time": "2026-03-01T09:30:00Z",
        "metadata": {"prov:used": {"@id": iri("surveys/17")}},
    }
    marks.commits["act"] = writer.call("POST", "speech-acts?basedOn=head", act)["commit"]
    writer.call("POST", "confirmations", {"object": iri("P-2")})
    mistake = update(writer, "P-4", {"pressure": 0})["commit"]
    marks.commits["revert"] = writer.call("POST", "reverts", {"commit": mistake})["commit"]
    writer.call("DELETE", f"object?iri={escape(iri('P-8'))}&basedOn=head")
    marks.commits["frame"] = admin.call("PUT", "frame?basedOn=head", SECOND_FRAME)["commit"]

    admin.call("PUT", "branches/as-built", {"protected": True})
    writer.call("PUT", "branches/spares", {})
    update(writer, "V-1", {"label": "Spare valve"}, "&branch=spares")


def write_reviews(admin: Client, marks: Landmarks) -> None:
    """Review 1 is published, review 2 is rejected, and review 3 stays open."""
    writer, reviewer = (admin.with_token(marks.tokens[name]) for name in ("writer", "reviewer"))
    update(writer, "P-5", {"pressure": 55}, "&draft=true&message=Re-rate")
    publish(reviewer, 1)
    rejected = update(writer, "P-6", {"pressure": 600}, "&draft=true")
    marks.versions["rejected"] = rejected["changes"][0]["version"]
    reviewer.call("POST", "reviews/2/reject", {"reason": "Not measured"}, status=200)
    draft = update(writer, "P-6", {"pressure": 66}, "&draft=true&message=Measured")
    marks.commits["draft"], marks.versions["draft"] = draft["commit"], draft["changes"][0]["version"]
    reviewer.call("POST", "reviews/3/comments", {"text": "With which gauge?", "object": iri("P-6")})


def exchange(operator: Client, contractor: Client, marks: Landmarks) -> None:
    """One delivery is committed, one is rejected in review 4, and its successor waits in review 5."""
    contractor.call("PUT", "", {"frame": SECOND_FRAME})
    operator.call("POST", "/v1/identity/rotations")
    operator.call("PUT", "/v1/partners/contractor", {"key": contractor.read("/v1/identity")["key"]})
    terms = {"partner": "contractor", "sends": PUMPS, "accepts": PUMPS}
    operator.call("PUT", "shares/pumps", terms)
    token = new_token(operator, "contractor", "write", datasets=["plant"], share="pumps")["token"]
    marks.tokens["partner"] = token
    entry = {"key": operator.read("/v1/identity")["key"], "url": operator.url, "token": token}
    contractor.call("PUT", "/v1/partners/operator", entry)
    contractor.call("PUT", "shares/pumps", terms | {"partner": "operator", "token": token})

    def sync() -> None:
        contractor.call("POST", "shares/pumps/sync", status=200)

    sync()
    # The contractor was never shown the depot, so its link must not bring the depot into the share.
    operator.call("POST", "speech-acts?basedOn=head", {"add": {"@id": iri("depot"), "label": "Hidden depot"}})
    update(contractor, "P-4", {"pressure": 44})
    update(contractor, "P-4", {"storedAt": {"@id": iri("depot")}})
    sync()

    # The contractor gets a notice of each kind: an erasure, a withdrawal and a verdict.
    leaked = update(operator, "P-5", {"label": "erased at the operator"})["changes"][0]["version"]
    sync()
    update(operator, "P-5", {"label": "Fire pump"})
    operator.call("POST", "erasures", {"version": leaked, "reason": "Sent by mistake"})
    operator.call("PUT", "shares/pumps", terms | {"sends": PUMPS | {"except": [iri("P-7")]}}, status=200)
    update(operator, "P-1", {"pressure": 91})
    update(contractor, "P-1", {"pressure": 19})
    send_by_file(contractor, operator, 202)
    operator.call("POST", "reviews/4/reject", {"reason": "Ours is measured"}, status=200)
    sync()
    commit = contractor.read("reviews/1")["review"]["commit"]
    contractor.call("POST", "reviews/1/publish", {"commit": commit, "resolutions": {iri("P-1"): "theirs"}})
    sync()


def send_by_file(sender: Client, receiver: Client, status: int) -> None:
    since = receiver.read("shares/pumps")["received"]
    bundle = sender.send("GET", f"shares/pumps/bundle?since={since}", None, {})
    answer = receiver.send("POST", "bundles", bundle.text, {})
    assert answer.status == status, answer


def leave_delivery_waiting(operator: Client, contractor: Client) -> None:
    """Both sides change P-2, and the contractor's delivery waits in review 6."""
    update(operator, "P-2", {"label": "Feed pump"})
    update(contractor, "P-2", {"pressure": 22})
    send_by_file(contractor, operator, 202)


def share_with_inspector(operator: Client, marks: Landmarks) -> None:
    """The inspector has no gateway, and works on one system with a token that is bound to a share."""
    operator.call("PUT", "/v1/partners/inspector", {})
    systems = {"objects": [iri("S-2")]}
    operator.call("PUT", "shares/systems", {"partner": "inspector", "sends": systems, "accepts": systems})
    token = new_token(operator, "inspector", "write", datasets=["plant"], share="systems")["token"]
    marks.tokens["inspector"] = token


def write_history(operator: Client, contractor: Client) -> Landmarks:
    marks = Landmarks()
    make_tokens(operator, marks)
    write_other_datasets(operator)
    write_plant(operator, marks)
    write_reviews(operator, marks)
    exchange(operator, contractor, marks)
    leave_delivery_waiting(operator, contractor)
    share_with_inspector(operator, marks)
    return marks
