//! Answers about history: plain JSON with an inline context, which makes them PROV and Ontogen too.

mod contexts;

use serde::Serialize;
use serde_json::{Map, Value, json};

use self::contexts::{
    EDGE_TERMS, ERASURE_TERMS, OG, RTC, SPEECH_ACT_TERMS, VERSION_TERMS, commit_context, context,
};
use super::{
    Error, Representation, Result, closing,
    compiled_frame::{CompiledFrame, Writers},
    document::opening_with,
    piece::{Piece, has_graph_names},
};
use crate::{
    api::{CommitDetail, CommitList, CommitSummary, EdgeList, History, SpeechActDetail},
    history::{METADATA_SUBJECT, PropositionId},
    jsonld::{self, Contexts, Form, Limits, ReadOptions, Writer},
    rdf::{
        Canonical, Iri,
        vocab::{OWN, PROV, RDF, RDF_TYPE},
    },
    syntax::Format,
};

/// Numbers the blank nodes of metadata apart from those of the propositions.
const METADATA: usize = crate::api::LISTED + 1;

fn commit_type(commit: &CommitSummary) -> Value {
    if commit.reverted_target.is_some() { json!(["Commit", "Revert"]) } else { json!("Commit") }
}

/// `answer` with the entries of the JSON object `first` before its own.
fn with(first: Value, answer: &impl Serialize) -> Result<Value> {
    let entries = [first, serde_json::to_value(answer)?].into_iter().flat_map(|object| match object {
        Value::Object(entries) => entries,
        _ => Map::new(),
    });
    Ok(entries.collect::<Map<_, _>>().into())
}

/// An answer that can be written in any format.
#[derive(Default)]
pub struct Linked {
    /// Further statements about a speech act.
    metadata: Option<Piece>,
    /// The JSON that describes the subject of the answer. `None` for a proposition alone.
    pub(super) description: Option<Value>,
    /// The propositions with their statements. `None` for an answer that has no key `propositions`.
    propositions: Option<Vec<(PropositionId, Canonical)>>,
}

impl Linked {
    fn list(mut context: Value, answer: &impl Serialize) -> Result<Self> {
        context["next"] = json!(format!("{OWN}next"));
        Ok(Self { description: Some(with(json!({"@context": context}), answer)?), ..Self::default() })
    }

    pub fn history(history: &History) -> Result<Self> {
        let erased =
            json!({"@id": format!("{PROV}wasInvalidatedBy"), "@context": context(ERASURE_TERMS, json!({}))});
        let versions = json!({"@reverse": format!("{PROV}specializationOf")});
        Self::list(
            context(
                VERSION_TERMS,
                json!({"id": "@id", "object": "@id", "versions": versions, "erased": erased}),
            ),
            history,
        )
    }

    pub fn edges(edges: &EdgeList) -> Result<Self> {
        Self::list(context(EDGE_TERMS, json!({"edges": "@included"})), edges)
    }

    pub fn commits(list: &CommitList) -> Result<Self> {
        let commits = list
            .commits
            .iter()
            .map(|commit| with(json!({"type": commit_type(commit)}), commit))
            .collect::<Result<Vec<_>>>()?;
        let mut context = commit_context();
        context["commits"] = json!("@included");
        Self::list(context, &json!({"commits": commits, "next": list.next}))
    }

    pub fn commit(commit: &CommitDetail, propositions: Vec<(PropositionId, Canonical)>) -> Result<Self> {
        let description =
            with(json!({"@context": commit_context(), "type": commit_type(&commit.summary)}), commit)?;
        Ok(Self { description: Some(description), propositions: Some(propositions), metadata: None })
    }

    pub fn speech_act(
        act: &SpeechActDetail,
        metadata: Option<Canonical>,
        propositions: Vec<(PropositionId, Canonical)>,
    ) -> Result<Self> {
        let more = json!({"id": "@id", "type": "@type", "SpeechAct": format!("{OG}SpeechAct"), "propositions": "@included", "metadata": "@included"});
        let description =
            with(json!({"@context": context(SPEECH_ACT_TERMS, more), "type": "SpeechAct"}), act)?;
        let metadata = metadata.map(|statements| {
            let mut dataset = statements.to_dataset();
            let (stand_in, own) =
                (dataset.terms.iri(METADATA_SUBJECT), dataset.terms.iri(&act.id.to_string()));
            dataset
                .quads
                .iter_mut()
                .for_each(|quad| *quad = quad.map_nodes(|node| if node == stand_in { own } else { node }));
            dataset.normalize();
            Piece { dataset, top: Some(own), ..Piece::default() }
        });
        Ok(Self { description: Some(description), propositions: Some(propositions), metadata })
    }

    pub fn proposition(id: PropositionId, statements: Canonical) -> Self {
        Self { propositions: Some(vec![(id, statements)]), ..Self::default() }
    }

    pub fn write(&self, wanted: impl Into<Representation>) -> Result<String> {
        let (wanted, bare) = (wanted.into(), CompiledFrame::bare(Contexts::default())?);
        match (&self.description, self.propositions.as_deref(), wanted.format) {
            (None, Some([(_, statements)]), Format::NQuads) => Ok(statements.as_str().to_owned()),
            (None, Some([(id, statements)]), Format::JsonLd) => {
                graph(*id, statements).document(wanted, &bare)
            }
            (Some(description), _, Format::JsonLd) if wanted.form == Form::default() => {
                self.json(description, &bare)
            }
            // The inline context is made for the nested answer, so either form is met by the one that has both.
            (.., Format::JsonLd) => self
                .statements(Representation::json_ld(Form { is_expanded: true, is_flattened: true }), &bare),
            _ => self.statements(wanted, &bare),
        }
    }

    fn json(&self, description: &Value, bare: &CompiledFrame) -> Result<String> {
        let mut out = serde_json::to_string(description)?;
        if let Some(metadata) = &self.metadata {
            out.pop();
            out.push_str(",\"metadata\":[");
            metadata.write_labelled(&stem(METADATA), Format::JsonLd.into(), || bare.writers(), &mut out)?;
            out.push_str("]}");
        }
        if let Some(propositions) = &self.propositions {
            out.pop();
            out.push_str(",\"propositions\":[");
            for (number, (id, statements)) in propositions.iter().enumerate() {
                out.extend((number > 0).then_some(','));
                graph(*id, statements).write_labelled(
                    &stem(number),
                    Format::JsonLd.into(),
                    || bare.writers(),
                    &mut out,
                )?;
            }
            out.push_str("]}");
        }
        Ok(out)
    }

    fn statements(&self, wanted: Representation, bare: &CompiledFrame) -> Result<String> {
        let format = wanted.format;
        let prefixes = [
            ("og", OG),
            ("prov", PROV),
            ("rtc", RTC),
            ("rdf", RDF),
            ("xsd", "http://www.w3.org/2001/XMLSchema#"),
            ("fg", OWN),
        ];
        let prefixes = prefixes.map(|(name, iri)| (name.to_owned(), Iri::checked(iri)));
        let writers = Writers::new(Writer::new(&bare.frame, &bare.contexts)?, &prefixes);
        let mut out = opening_with(wanted, || Ok(&writers))?;
        // A speech act's metadata keeps its graph names even in Turtle, unless the reader has asked for RDF 1.1.
        let written_as = if wanted == Format::Turtle.into() { Format::TriG.into() } else { wanted };
        let write = |piece: Piece, number, out: &mut String| {
            if format == Format::JsonLd && !out.ends_with('[') && !piece.dataset.quads.is_empty() {
                out.push(',');
            }
            piece.write_labelled(&stem(number), written_as, || Ok(&writers), out)
        };
        if let Some(description) = &self.description {
            let options = ReadOptions {
                limits: Limits { iri_bytes: usize::MAX, ..Limits::default() },
                ..ReadOptions::default()
            };
            let document = jsonld::read(&description.to_string(), &options, &bare.contexts)
                .map_err(|error| Error::Internal(error.to_string()))?;
            write(Piece { dataset: document.dataset, ..Piece::default() }, 0, &mut out)?;
        }
        if let Some(Piece { dataset, .. }) = &self.metadata {
            write(Piece { dataset: dataset.clone(), ..Piece::default() }, METADATA, &mut out)?;
        }
        for (number, (id, statements)) in (1..).zip(self.propositions.iter().flatten()) {
            if format == Format::RdfXml {
                write(proposition(*id, statements, true), number, &mut out)?;
            } else if format != Format::Turtle || has_graph_names(statements) {
                write(graph(*id, statements), number, &mut out)?;
            } else if wanted.is_rdf_1_1 {
                write(reified(*id, statements), number, &mut out)?;
            } else {
                write(graph(*id, &Canonical::default()), number, &mut out)?;
                let elements = Piece::exact("", statements);
                let (subject, predicate) =
                    (Iri::checked(&id.to_string()), Iri::checked(&format!("{RTC}elements")));
                writers.turtle.write_elements(
                    &subject,
                    &predicate,
                    &elements.dataset,
                    elements.labeller(&stem(number)),
                    &mut out,
                );
            }
        }
        Ok(out + closing(wanted))
    }
}

/// What the blank node labels of an answer's `number`th piece start with.
fn stem(number: usize) -> String {
    format!("b{number}_")
}

/// A proposition as a named graph, with its type.
fn graph(id: PropositionId, statements: &Canonical) -> Piece {
    proposition(id, statements, has_graph_names(statements))
}

/// A proposition with its type, and with its statements as a named graph or `as_string` of N-Quads.
fn proposition(id: PropositionId, statements: &Canonical, as_string: bool) -> Piece {
    let name = id.to_string();
    let mut piece = Piece::carrying(&name, statements, as_string);
    let [subject, class] = [name, format!("{OG}Proposition")].map(|iri| piece.dataset.terms.iri(&iri));
    piece.state(subject, RDF_TYPE, class);
    piece.dataset.normalize();
    piece
}

/// A proposition with its type, whose elements are each an `rdf:Statement`. RDF 1.1 has no other way to speak of a triple.
fn reified(id: PropositionId, statements: &Canonical) -> Piece {
    let mut piece = graph(id, &Canonical::default());
    let [subject, class] =
        [id.to_string(), format!("{RDF}Statement")].map(|iri| piece.dataset.terms.iri(&iri));
    for quad in statements.quads(&mut piece.dataset.terms) {
        let element = piece.dataset.terms.blank();
        piece.state(subject, &format!("{RTC}elements"), element);
        piece.state(element, RDF_TYPE, class);
        for (name, term) in
            [("subject", quad.subject), ("predicate", quad.predicate), ("object", quad.object)]
        {
            piece.state(element, &format!("{RDF}{name}"), term);
        }
    }
    piece.dataset.normalize();
    piece
}
