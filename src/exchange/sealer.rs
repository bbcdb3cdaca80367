//! Writes and signs a bundle in pieces. The signature covers the whole bundle as canonical JSON (JCS), so each piece is
//! also hashed in that form.

use sha2::{Digest, Sha256};

use super::{BundleError, Manifest, Signer, bundle::invalid, proof};
use crate::{
    jsonld::{Json, Limits},
    object::Timestamp,
    rdf::{Hash, vocab::OWN},
};

/// Each method gives the bundle's next text. The order is [`begin`](Self::begin), any [`versions`](Self::versions),
/// [`begin_objects`](Self::begin_objects), any [`nodes`](Self::nodes), and [`finish`](Self::finish).
pub struct Sealer {
    canonical: Sha256,
    terms: String,
    /// Whether the array that is being written has an item yet.
    has_items: bool,
}

fn jcs(json: &str) -> Result<String, BundleError> {
    Ok(Json::parse(json, Limits::MAX_JSON_DEPTH)?.to_jcs())
}

impl Sealer {
    /// Starts a bundle. The `manifest` must not list any versions yet.
    pub fn begin(manifest: &Manifest) -> Result<(Self, String), BundleError> {
        let terms = serde_json::json!({
            "@version": 1.1,
            "manifest": {"@id": format!("{OWN}bundleManifest"), "@type": "@json"},
            "objects": format!("{OWN}objects"),
            "proof": {"@id": format!("{OWN}proof"), "@type": "@json"},
        })
        .to_string();
        // In JCS, `versions` is the manifest's last key, so its array can stay open.
        let manifest = jcs(&serde_json::to_string(manifest).map_err(invalid)?)?;
        let open = manifest.strip_suffix("]}").filter(|open| open.ends_with("\"versions\":["));
        let open = open.ok_or_else(|| invalid("its manifest does not end with its versions"))?;
        let canonical =
            Sha256::new_with_prefix(format!("{{\"@context\":{},\"manifest\":{open}", jcs(&terms)?));
        let text = format!("{{\"@context\":{terms},\n\"manifest\":{open}");
        Ok((Self { canonical, terms, has_items: false }, text))
    }

    /// Appends to the manifest's versions. The text must be whole JSON entries, separated by commas.
    pub fn versions(&mut self, versions: &str) -> Result<String, BundleError> {
        self.items(versions, ",")
    }

    /// Ends the manifest. The nodes are written for `context`.
    pub fn begin_objects(&mut self, context: Option<&str>) -> Result<String, BundleError> {
        // The null keeps the bundle's terms away from the objects.
        let mut contexts = vec![Json::Null];
        if let Some(context) = context {
            contexts.extend_from_slice(Json::parse(context, Limits::MAX_JSON_DEPTH)?.as_slice());
        }
        let contexts = Json::Array(contexts);
        self.canonical
            .update(format!("]}},\"objects\":{{\"@context\":{},\"@included\":[", contexts.to_jcs()));
        self.has_items = false;
        Ok(format!("]}},\n\"objects\":{{\"@context\":{contexts},\"@included\":[\n"))
    }

    /// Appends to the bundle's objects. The text must be whole JSON nodes, separated by commas.
    pub fn nodes(&mut self, nodes: &str) -> Result<String, BundleError> {
        self.items(nodes, ",\n")
    }

    fn items(&mut self, items: &str, comma: &str) -> Result<String, BundleError> {
        if items.is_empty() {
            return Ok(String::new());
        }
        let (array, is_first) = (jcs(&format!("[{items}]"))?, !std::mem::replace(&mut self.has_items, true));
        self.canonical.update(if is_first { "" } else { "," });
        self.canonical.update(&array[1..array.len() - 1]);
        Ok([if is_first { "" } else { comma }, items].concat())
    }

    pub fn finish(mut self, signer: &Signer, created: Timestamp) -> Result<String, BundleError> {
        self.canonical.update("]}}");
        let (terms, hash) = (Json::parse(&self.terms, Limits::MAX_JSON_DEPTH)?, self.canonical.finalize());
        let proof = proof::prove(Some(&terms), Hash::from_bytes(hash.into()), signer, created);
        Ok(format!("\n]}},\n\"proof\":{proof}}}\n"))
    }
}
