//! Makes the benchmark's documents: an equipment list in which each object has 20 statements, two blank
//! nodes and two links. `tests/benchmark_documents.rs` pins their bytes.

mod twister;

use std::io::{self, Write};

use serde_json::{Value, json};
use twister::Twister;

#[derive(Clone, Copy, PartialEq)]
pub enum Revision {
    First,
    /// Every hundredth object has another label.
    Changed,
}

fn context() -> Value {
    let mut context = json!({
        "eq": "https://example.org/eq#",
        "xsd": "http://www.w3.org/2001/XMLSchema#",
        "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
        "label": "rdfs:label",
        "description": {"@id": "rdfs:comment", "@language": "en"},
    });
    for (term, datatype) in [
        ("installed", "xsd:date"),
        ("modified", "xsd:dateTime"),
        ("price", "xsd:decimal"),
        ("amount", "xsd:decimal"),
        ("partOf", "@id"),
        ("connectedTo", "@id"),
    ] {
        context[term] = json!({"@id": format!("eq:{term}"), "@type": datatype});
    }
    let classes = ["Equipment", "Quantity", "Location"];
    let properties = ["tag", "serial", "revision", "active", "weight", "location", "unit", "deck", "area"];
    for term in classes.into_iter().chain(properties) {
        context[term] = json!(format!("eq:{term}"));
    }
    context
}

/// Each piece of equipment is a root, and its links are never embedded.
pub fn frame() -> Value {
    let link = json!({"@embed": "@never"});
    json!({"@context": context(), "@type": "Equipment", "partOf": link, "connectedTo": link})
}

/// The list of so many objects, as compact JSON-LD.
pub fn document(objects: usize, revision: Revision) -> String {
    let mut text = Vec::new();
    write_document(&mut text, objects, revision).unwrap();
    String::from_utf8(text).unwrap()
}

/// The same, one object at a time.
pub fn write_document(out: &mut impl Write, objects: usize, revision: Revision) -> io::Result<()> {
    let mut random = Twister::new(1);
    write!(out, r#"{{"@context":{},"@graph":["#, context())?;
    for number in 0..objects {
        let comma = if number == 0 { "" } else { "," };
        write!(out, "{comma}{}", node(number, objects, revision, &mut random))?;
    }
    write!(out, "]}}")
}

fn node(number: usize, objects: usize, revision: Revision, random: &mut Twister) -> Value {
    let iri = |number: usize| format!("https://example.org/equipment/{number}");
    let serial = random.bits(40);
    let kilograms = 10 + random.below(8990);
    let price = 100 + random.below(99_899);
    let neighbour = random.below(objects);
    // The objects form a tree, whose top is a part of something outside the list.
    let parent = if number == 0 { objects } else { number / 10 };
    let is_rerated = revision == Revision::Changed && number.is_multiple_of(100);
    json!({
        "@id": iri(number),
        "@type": "Equipment",
        "label": format!("Pump {number}{}", if is_rerated { " (rerated)" } else { "" }),
        "description": format!("Centrifugal pump number {number} in cooling train {}", number % 17),
        "tag": format!("P-{number:06}"),
        "serial": format!("SN{serial:x}"),
        "installed": format!("{}-{:02}-{}", 2010 + number % 15, 1 + number % 9, 10 + number % 10),
        "modified": "2024-05-01T12:00:00Z",
        "revision": number % 9,
        "active": number.is_multiple_of(2),
        "weight": {"@type": "Quantity", "amount": format!("{kilograms}.5"), "unit": "kg"},
        "location": {"@type": "Location", "deck": number % 7, "area": format!("A{}", number % 40)},
        "price": format!("{price}.25"),
        "partOf": iri(parent),
        "connectedTo": iri(neighbour),
    })
}
