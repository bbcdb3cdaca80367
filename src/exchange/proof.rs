//! Data Integrity proofs of the suite `eddsa-jcs-2022` (W3C Data Integrity EdDSA Cryptosuites, 3.3).

use super::key::{Did, Signer, from_multibase, to_multibase};
use crate::{jsonld::Json, object::Timestamp, rdf::Hash};

const SUITE: [(&str, &str); 3] =
    [("type", "DataIntegrityProof"), ("cryptosuite", "eddsa-jcs-2022"), ("proofPurpose", "assertionMethod")];

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProofError {
    #[error("it has no proof")]
    Missing,
    #[error("its proof has no valid `{0}`")]
    Malformed(&'static str),
    #[error("it is not what was signed")]
    Mismatch,
}

fn message(options: &Json<'_>, document: Hash) -> Vec<u8> {
    [*Hash::of(options.to_jcs()).as_bytes(), *document.as_bytes()].concat()
}

/// Takes an entry out of an object.
pub(super) fn take<'a>(object: &mut Json<'a>, key: &str) -> Option<Json<'a>> {
    let Json::Object(entries) = object else { return None };
    Some(entries.remove(entries.iter().position(|(name, _)| name == key)?).1)
}

/// The value for the key `proof` of a document that has this `@context`, and this hash in JCS.
pub fn prove(
    context: Option<&Json<'_>>,
    document: Hash,
    signer: &Signer,
    created: Timestamp,
) -> Json<'static> {
    let own = [("created", created.to_string()), ("verificationMethod", signer.did().method())];
    let texts = SUITE.map(|(key, value)| (key, value.to_owned())).into_iter().chain(own);
    let mut entries: Vec<_> = texts.map(|(key, value)| (key.into(), Json::String(value.into()))).collect();
    entries.extend(context.map(|context| ("@context".into(), context.to_static())));
    let signature = signer.sign(&message(&Json::Object(entries.clone()), document));
    entries.push(("proofValue".into(), Json::String(to_multibase(&signature).into())));
    Json::Object(entries)
}

/// Takes the proof out of the document and checks it. Gives the signer, and the document's hash.
///
/// Unlike the specification, we do not let a document add contexts to those that were signed.
pub fn verify(document: &mut Json<'_>) -> Result<(Did, Hash), ProofError> {
    let mut options = take(document, "proof").ok_or(ProofError::Missing)?;
    let signature = take(&mut options, "proofValue").and_then(|value| from_multibase::<64>(value.as_str()?));
    let text = |key| options.get(key).and_then(Json::as_str);
    if let Some((key, _)) = SUITE.iter().find(|(key, value)| text(key) != Some(value)) {
        return Err(ProofError::Malformed(key));
    }
    let signer = text("verificationMethod")
        .and_then(|method| method.split('#').next()?.parse::<Did>().ok().filter(|did| did.method() == method))
        .ok_or(ProofError::Malformed("verificationMethod"))?;
    let (signature, hash) =
        (signature.ok_or(ProofError::Malformed("proofValue"))?, Hash::of(document.to_jcs()));
    signer
        .has_signed(&message(&options, hash), &signature)
        .then_some((signer, hash))
        .ok_or(ProofError::Mismatch)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
    fn the_vector_of_the_specification_verifies() {
        let folder = crate::testing::shared("w3c/eddsa-jcs-2022");
        let file = |name| std::fs::read_to_string(folder.join(name)).unwrap();
        let signed = file("signedJCS.json");
        let (signer, hash) = verify(&mut Json::parse(&signed, 9).unwrap()).unwrap();
        assert_eq!(signer.to_string(), "did:key:z6MkrJVnaZkeFzdQyMZu1cgjg7k1pZZ6pvBQ7XJPt4swbTQ2");
        let options = file("proofConfigJCS.json");
        assert_eq!(
            hex::encode(message(&Json::parse(&options, 9).unwrap(), hash)),
            file("combinedHashJCS.txt").trim()
        );
        let altered = signed.replace("School", "College");
        assert_eq!(verify(&mut Json::parse(&altered, 9).unwrap()), Err(ProofError::Mismatch));
    }

    #[test]
    fn a_proof_survives_another_spelling_of_its_document() {
        let signer = Signer::from_seed(&[1; 32]).unwrap();
        let proof = prove(
            None,
            Hash::of(Json::parse(r#"{"a":1.0,"b":"é"}"#, 9).unwrap().to_jcs()),
            &signer,
            Timestamp::from_micros(0),
        );
        let respelled = format!(r#"{{ "proof": {proof}, "b": "\u00e9", "a": 1 }}"#);
        assert_eq!(verify(&mut Json::parse(&respelled, 9).unwrap()).unwrap().0, signer.did());
    }
}
