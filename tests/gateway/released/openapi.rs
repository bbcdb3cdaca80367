//! Today's `/openapi.json` has every route, parameter, field and enum value that a release described.

use super::{interface::Interface, recording::Release};
use crate::harness::*;

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Request,
    Answer,
}

/// Reads an OpenAPI document. References are followed, so the names of schemas may change.
struct Reader<'a> {
    document: &'a Value,
    interface: Interface,
    /// The references that are being followed, which ends the walk of a recursive schema.
    open_references: Vec<&'a str>,
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

/// The items of an array, nothing for a missing value, and any other value as the only item.
fn items(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        single => std::slice::from_ref(single),
    }
}

fn interface_of(document: &Value) -> Interface {
    let mut reader = Reader { document, interface: Interface::default(), open_references: Vec::new() };
    for (path, methods) in entries(&document["paths"]) {
        for (method, operation) in entries(methods) {
            reader.operation(&format!("{} {path}", method.to_uppercase()), operation);
        }
    }
    reader.interface
}

impl<'a> Reader<'a> {
    fn operation(&mut self, route: &str, operation: &'a Value) {
        self.interface.offer(route);
        for parameter in items(&operation["parameters"]) {
            let name = format!("{} {}", text(&parameter["in"]), text(&parameter["name"]));
            self.schema(&format!("{route} {name}"), &parameter["schema"], Direction::Request);
            if parameter["required"] == true {
                self.interface.demand(route, format!("requires {name}"));
            }
        }
        if operation["requestBody"]["required"] == true {
            self.interface.demand(route, "requires a body");
        }
        self.content(&format!("{route} body"), &operation["requestBody"], Direction::Request);
        for (status, answer) in entries(&operation["responses"]) {
            let (place, answer) = (format!("{route} {status}"), self.referent(answer).unwrap_or(answer));
            self.interface.offer(&place);
            self.content(&place, answer, Direction::Answer);
            for (header, _) in entries(&answer["headers"]) {
                self.interface.offer(format!("{place} header {header}"));
            }
        }
    }

    fn content(&mut self, place: &str, message: &'a Value, direction: Direction) {
        for (media_type, content) in entries(&message["content"]) {
            self.schema(&format!("{place} {media_type} $"), &content["schema"], direction);
        }
    }

    fn referent(&self, value: &Value) -> Option<&'a Value> {
        let reference = value["$ref"].as_str()?;
        Some(self.document.pointer(&reference[1..]).unwrap_or_else(|| panic!("{reference} leads nowhere")))
    }

    fn schema(&mut self, place: &str, schema: &'a Value, direction: Direction) {
        self.interface.offer(place);
        if let Some(referent) = self.referent(schema)
            && !self.open_references.contains(&text(&schema["$ref"]))
        {
            self.open_references.push(text(&schema["$ref"]));
            self.schema(place, referent, direction);
            self.open_references.pop();
        }
        for part in ["allOf", "anyOf", "oneOf"].into_iter().flat_map(|key| items(&schema[key])) {
            self.schema(place, part, direction);
        }
        for (name, property) in entries(&schema["properties"]) {
            self.schema(&format!("{place}.{name}"), property, direction);
        }
        if let Some(item) = schema.get("items") {
            self.schema(&format!("{place}[]"), item, direction);
        }
        for value in items(&schema["enum"]) {
            self.interface.offer(format!("{place} = {value}"));
        }
        // A request may take more types and require fewer fields. For an answer, it is the other way round.
        for name in items(&schema["type"]).iter().map(text) {
            match direction {
                Direction::Request => self.interface.offer(format!("{place} takes {name}")),
                Direction::Answer => {
                    self.interface.demand(&format!("{place} type"), format!("may be {name}"))
                }
            }
        }
        for name in items(&schema["required"]).iter().map(text) {
            match direction {
                Direction::Request => self.interface.demand(place, format!("requires {name}")),
                Direction::Answer => self.interface.offer(format!("{place} always has {name}")),
            }
        }
    }
}

#[test]
fn every_released_route_parameter_and_field_is_still_described() {
    let today = interface_of(&Gateway::start(Database::sqlite()).read("/openapi.json"));
    for release in Release::all() {
        let faults = interface_of(&release.json("openapi.json.gz")).broken_by(&today);
        assert!(faults.is_empty(), "{faults:#?}");
    }
}

#[test]
fn a_breaking_change_is_named_and_an_addition_is_not() {
    let released: Value = Release::all()[0].json("openapi.json.gz");
    let faults_with = |pointer: &str, key: &str, value: Option<Value>| {
        let mut changed = released.clone();
        let object = changed.pointer_mut(pointer).and_then(Value::as_object_mut).expect(pointer);
        match value {
            Some(value) => object.insert(key.to_owned(), value),
            None => object.remove(key),
        };
        interface_of(&released).broken_by(&interface_of(&changed)).join("\n")
    };
    let [role, request, answer] =
        ["Role", "NewToken", "TokenInfo"].map(|name| format!("/components/schemas/{name}"));
    let [request_fields, answer_fields] = [&request, &answer].map(|schema| format!("{schema}/properties"));
    let (list, limit) = ("/paths/~1v1~1tokens/get", "/paths/~1v1~1tokens/get/parameters/0");
    for (pointer, key, value, fault) in [
        ("/paths", "/healthz", None, "gone: GET /healthz"),
        ("/paths/~1v1~1tokens", "post", None, "gone: POST /v1/tokens"),
        (list, "parameters", None, "gone: GET /v1/tokens query limit"),
        (limit, "required", Some(json!(true)), "requires query limit"),
        (&role, "enum", Some(json!(["read", "write", "admin"])), "$.role = \"review\""),
        (&request_fields, "label", None, "body application/json $.label"),
        (&request, "required", Some(json!(["agent", "role", "label"])), "$ requires label"),
        (&answer_fields, "created", None, "$.tokens[].created"),
        (&answer_fields, "id", Some(json!({"type": "integer"})), "$.id type may be integer"),
        (&answer, "required", None, "$ always has id"),
    ] {
        let faults = faults_with(pointer, key, value);
        assert!(faults.contains(fault), "{fault} is not among: {faults}");
    }
    let addition =
        json!({"type": "object", "required": ["days"], "properties": {"days": {"type": "integer"}}});
    for fields in [&request_fields, &answer_fields] {
        assert_eq!(faults_with(fields, "expiry", Some(addition.clone())), "");
    }
}
