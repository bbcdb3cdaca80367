//! A bundle as text: one JSON-LD document with a manifest, the objects, and a proof.

use foldhash::{HashMap, HashSet};

use super::{
    Carried, Manifest,
    proof::{self, ProofError},
    versioned,
};
use crate::{
    history::{Arrival, Pin},
    jsonld::{self, Contexts, Json, Limits, NoneKeys, ReadOptions, Source, Warnings},
    object::{self, VersionIri},
    rdf::{Budget, Canonical, Hash, Iri, Reservation, TooComplex},
};

#[derive(Debug, thiserror::Error)]
pub enum BundleError {
    #[error(transparent)]
    JsonLd(#[from] jsonld::Error),
    #[error(transparent)]
    TooComplex(#[from] TooComplex),
    #[error("the bundle cannot be trusted: {0}; get it again from its sender, and pass it on unchanged")]
    Proof(#[from] ProofError),
    #[error("the bundle is not valid: {0}; get it again from its sender's gateway")]
    Invalid(String),
    #[error("the bundle has the format {0}, which this framegate cannot read; upgrade it")]
    Format(u32),
    #[error(
        "the statements of {0} do not have its hash; if the frame has a remote context, check that both gateways pin the same text"
    )]
    WrongHash(VersionIri),
}

pub(super) fn invalid(fault: impl ToString) -> BundleError {
    BundleError::Invalid(fault.to_string())
}

/// A received bundle whose signature and manifest have been checked. Its objects have not been parsed yet.
pub struct Sealed {
    pub manifest: Manifest,
    /// The hash of the bundle without its proof, in JCS.
    pub hash: Hash,
    objects: String,
}

impl Sealed {
    /// Parses a bundle, and checks its signature and manifest. This needs no JSON-LD context, so a stranger's bundle
    /// cannot make the gateway fetch anything.
    pub fn open(text: &str) -> Result<Self, BundleError> {
        // Memory for the parsed JSON, and for three texts: the canonical form, the manifest and the objects.
        let mut memory =
            Reservation::of(Json::memory_for(text) + 3 * text.len()).map_err(jsonld::Error::from)?;
        let mut warnings = Warnings::default();
        let mut document = Json::parse_with_warnings(text, Limits::MAX_JSON_DEPTH, &mut warnings)?;
        if !warnings.is_empty() {
            return Err(invalid("an object in it has one key twice"));
        }
        if document.get("manifest").is_none() {
            return Err(invalid("it has no manifest"));
        }
        let (signer, hash) = proof::verify(&mut document)?;
        let manifest = proof::take(&mut document, "manifest").unwrap_or(Json::Null);
        if let Some(Json::Number(format)) = manifest.get("format")
            && let Ok(format) = format.parse()
            && format != Manifest::FORMAT
        {
            return Err(BundleError::Format(format));
        }
        let manifest: Manifest = serde_json::from_str(&manifest.to_jcs()).map_err(invalid)?;
        if manifest.sender != signer {
            return Err(ProofError::Mismatch.into());
        }
        check(&manifest).map_err(invalid)?;

        // A top-level `@graph` means the same, and is read one node at a time.
        let mut objects = proof::take(&mut document, "objects").unwrap_or(Json::Null);
        let [context, nodes] = ["@context", "@included"].map(|key| proof::take(&mut objects, key));
        let (context, nodes) = context.zip(nodes).ok_or_else(|| invalid("it has no objects"))?;
        memory.resize(text.len()).map_err(jsonld::Error::from)?;
        memory.keep();
        Ok(Self { manifest, hash, objects: format!("{{\"@context\":{context},\"@graph\":{nodes}}}") })
    }

    /// Reads the bundle's versions, and checks each against its hash. Each version gets its own canonicalization budget
    /// of `steps`, since each may have come from a separate upload at the sender.
    pub fn unpack(
        &self,
        limits: Limits,
        steps: u64,
        contexts: &Contexts,
    ) -> Result<Vec<Arrival>, BundleError> {
        let iri_bytes = limits.iri_bytes.saturating_add(VersionIri::SUFFIX_BYTES);
        let limits = Limits { json_depth: Limits::MAX_JSON_DEPTH, iri_bytes, ..limits };
        let options = ReadOptions { limits, ..ReadOptions::default() };
        let source = Source::parse(&self.objects, &limits)?.with_none_keys(NoneKeys::Standard);
        let mut dataset = jsonld::read_source(source, &options, contexts)?.dataset;
        let mut graphs = versioned::graphs(&mut dataset, limits).map_err(invalid)?;
        // Each version is held as N-Quads, and is compressed when it is stored.
        let bytes: usize = graphs.values().map(|quads| Canonical::size(&dataset.terms, quads)).sum();
        Reservation::of(2 * bytes).map_err(jsonld::Error::from)?.keep();
        let arrive = |carried: &Carried| {
            let name = dataset.terms.find_iri(&carried.id.to_string());
            let quads = name.and_then(|name| graphs.remove(&name)).unwrap_or_default();
            arrival(carried, Canonical::new(&dataset.terms, &quads, &Budget::new(steps))?)
        };
        let arrivals = self.manifest.versions.iter().map(arrive).collect::<Result<_, _>>()?;
        if graphs.is_empty() {
            Ok(arrivals)
        } else {
            Err(invalid("it has a graph that its manifest does not list"))
        }
    }
}

fn check(manifest: &Manifest) -> Result<(), String> {
    let (since, until) = (manifest.since, manifest.until);
    let cursors = manifest.notices.iter().map(|notice| notice.cursor);
    if cursors.chain(manifest.memos.iter().map(|memo| memo.cursor)).chain([since]).any(|one| one > until) {
        return Err("its cursors are out of order".to_owned());
    }
    let (mut listed, mut current) = (HashSet::default(), HashMap::<&Iri, usize>::default());
    for version in &manifest.versions {
        let id = &version.id;
        *current.entry(&id.object).or_default() += usize::from(version.current);
        if !listed.insert(id) {
            return Err(format!("it lists {id} twice"));
        }
        if version.derived_from.contains(id)
            || version.descends_from.iter().any(|other| other == id || other.object != id.object)
        {
            return Err(format!("{id} has an ancestor that cannot be one"));
        }
    }
    match current.into_iter().find(|(_, count)| *count != 1) {
        Some((object, count)) => Err(format!("<{object}> has {count} current versions")),
        None => Ok(()),
    }
}

fn arrival(carried: &Carried, content: Canonical) -> Result<Arrival, BundleError> {
    let id = &carried.id;
    if content.hash() != id.id.hash {
        return Err(BundleError::WrongHash(id.clone()));
    }
    let links = object::links(&id.object, &content);
    if !carried.pins.is_sorted_by(|one, next| one.link < next.link)
        || carried.pins.last().is_some_and(|last| last.link >= links.len())
    {
        return Err(invalid(format!("the pins of {id} do not match its links")));
    }
    let pins = carried.pins.iter().map(|pin| Pin::to(pin.link, links[pin.link].target, pin.version.clone()));
    let mut predecessors = carried.derived_from.clone();
    predecessors.sort_by_cached_key(VersionIri::to_string);
    predecessors.dedup();
    let mut ancestors: Vec<_> = carried.descends_from.iter().map(|version| version.id).collect();
    ancestors.sort_unstable();
    ancestors.dedup();
    Ok(Arrival {
        id: id.clone(),
        is_current: carried.current,
        pins: pins.collect(),
        content,
        predecessors,
        ancestors,
        speaker: carried.speaker.clone(),
    })
}
