//! Exchange between gateways, and with partners that have none.

mod command_line;
mod conflicts;
mod delivery;
mod guest_work;
mod guests;
mod hidden;
mod large;
mod leaks;
mod membership;
mod other_tools;
mod pages_of_bundles;
mod proposals;
mod refusals;
mod repair;
mod revisions;
mod rules;
mod status;
mod sync;
mod talk;
mod three_gateways;

use std::ops::Deref;

use crate::harness::{plant::*, *};

/// One gateway's end of a share, which is named after the partner.
#[derive(Clone)]
pub struct Side {
    plant: Gateway,
    partner: &'static str,
}

impl Deref for Side {
    type Target = Gateway;

    fn deref(&self) -> &Gateway {
        &self.plant
    }
}

/// Pumps and systems are roots. Manufacturers are not, so pumps embed them.
pub fn agreed_frame() -> Value {
    json!({"@context": context(), "@type": ["Pump", "System"]})
}

pub fn system(name: &str, label: &str) -> Value {
    json!({"@id": iri(name), "@type": "System", "label": label})
}

pub fn pumps_both_ways() -> Value {
    json!({"sends": {"types": ["Pump"]}, "accepts": {"types": ["Pump"]}})
}

/// A gateway with the empty dataset `plant`.
pub fn site(database: Database) -> Gateway {
    Gateway::start(database).create("plant", &json!({"frame": agreed_frame()}))
}

/// Another database of the same kind.
pub fn another(database: &Database) -> Database {
    database.url().map_or_else(Database::sqlite, |_| Database::postgres())
}

pub fn key(gateway: &Gateway) -> String {
    text(&gateway.read("/v1/identity")["key"]).to_owned()
}

/// Registers `other` at `plant`, and gives it a share.
pub fn side(plant: &Gateway, partner: &'static str, other: &Gateway, terms: Value) -> Side {
    plant.put(&format!("/v1/partners/{partner}"), &json!({"key": key(other)})).expect(201);
    let side = Side { plant: plant.clone(), partner };
    side.set_terms(terms).expect(201);
    side
}

/// An operator with two pumps, their manufacturer and a system, and a contractor that has received
/// the pumps and may change them.
pub fn pair(database: Database) -> (Side, Side) {
    let (contractor, operator) = (site(another(&database)), site(database));
    let first = with(pump("P-1", 10), "feeds", iri("S-1"));
    operator
        .write([first, pump("P-2", 20), manufacturer("acme", "Oslo"), system("S-1", "Cooling")])
        .changed(4, 0, 0);
    let ours = side(&operator, "contractor", &contractor, pumps_both_ways());
    let theirs = side(&contractor, "operator", &operator, pumps_both_ways());
    ours.send_to(&theirs).changed(3, 0, 0);
    (ours, theirs)
}

/// The same, and the contractor calls the operator.
pub fn connected(database: Database) -> (Side, Side) {
    let (operator, contractor) = pair(database);
    contractor.call(&operator);
    contractor.sync().expect(200);
    (operator, contractor)
}

/// The objects of a tally, without the start of their IRIs.
#[track_caller]
pub fn names(tally: &Value) -> Vec<String> {
    tally["objects"].as_array().unwrap().iter().map(|object| text(object).replace(&iri(""), "")).collect()
}

/// The current versions of all objects, sorted.
pub fn versions(gateway: &Gateway) -> Vec<String> {
    branching::sorted(column(&gateway.list("objects", "objects"), "version"))
}

impl Side {
    pub fn route(&self, rest: &str) -> String {
        format!("shares/{}{rest}", self.partner)
    }

    #[track_caller]
    pub fn set_terms(&self, terms: Value) -> Answer {
        self.put(&self.route(""), &with(terms, "partner", self.partner))
    }

    #[track_caller]
    pub fn status(&self) -> Value {
        self.read(&self.route("/status"))
    }

    #[track_caller]
    pub fn state(&self) -> String {
        text(&self.status()["state"]).to_owned()
    }

    /// The newest delivery that this side has `sent` or `received`.
    #[track_caller]
    pub fn last_delivery(&self, direction: &str) -> Value {
        let all = self.list(&self.route("/deliveries?limit=2"), "deliveries");
        all.into_iter().find(|one| one["direction"] == direction).expect("there is such a delivery")
    }

    #[track_caller]
    pub fn notices(&self) -> Vec<Value> {
        self.list(&self.route("/notices?limit=1"), "notices")
    }

    #[track_caller]
    pub fn bundle(&self, since: &str) -> Answer {
        self.get(&self.route(&format!("/bundle?since={since}"))).expect(200)
    }

    /// The bundle of what `other` has not received.
    #[track_caller]
    pub fn bundle_for(&self, other: &Self) -> Answer {
        self.bundle(text(&other.read(&other.route(""))["received"]))
    }

    #[track_caller]
    pub fn take(&self, bundle: &Answer) -> Answer {
        self.send("POST", "bundles", &bundle.text)
    }

    #[track_caller]
    pub fn send_to(&self, other: &Self) -> Answer {
        other.take(&self.bundle_for(other))
    }

    /// The client of a token that is bound to this share.
    pub fn guest(&self) -> Gateway {
        self.with_new_token(
            &json!({"agent": "urn:guest", "role": "write", "datasets": ["plant"], "share": self.partner}),
        )
    }

    /// Lets this side call `other`'s gateway.
    pub fn call(&self, other: &Self) {
        let entry = json!({"key": key(other), "url": other.url(), "token": other.guest().token()});
        self.put(&format!("/v1/partners/{}", self.partner), &entry).expect(200);
    }

    #[track_caller]
    pub fn sync(&self) -> Answer {
        self.send("POST", &self.route("/sync"), "")
    }
}

impl Answer {
    /// The versioned IRIs in a bundle.
    pub fn carried(&self) -> Vec<String> {
        column(self.json()["manifest"]["versions"].as_array().unwrap(), "id")
    }

    /// The last segments of the objects in a bundle.
    pub fn carried_names(&self) -> Vec<String> {
        let name = |version: &String| {
            version.split("/version/").next().unwrap().rsplit('/').next().unwrap().to_owned()
        };
        self.carried().iter().map(name).collect()
    }

    /// Expects a delivery that waits, and gives its review.
    #[track_caller]
    pub fn waits(self) -> u64 {
        self.expect(202).json()["review"].as_u64().unwrap()
    }
}

/// The whole chain of an object of the plant.
pub fn chain(gateway: &Gateway, name: &str) -> Vec<(Value, Value)> {
    gateway
        .history(&iri(name))
        .iter()
        .map(|version| (version["id"].clone(), version["derivedFrom"].clone()))
        .collect()
}
