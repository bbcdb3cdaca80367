//! Objects, splits and diffs as datasets of [`sophia_api`].

use sophia_api::{
    MownStr,
    dataset::{Dataset, SetDataset},
    quad::Spog,
    term::{BnodeId, IriRef, LanguageTag, SimpleTerm},
};

use super::{Object, Split, SplitError};
use crate::{
    object::anonymous,
    rdf::{Canonical, Literal, Term},
};

type Quad<'s> = Spog<SimpleTerm<'s>>;

/// The statements of [`Object::nquads`], with their canonical blank node labels.
///
/// ```
/// use framegate::{Contexts, Frame, SplitOptions, split_document};
/// use sophia_api::{prelude::*, term::IriRef};
///
/// let (options, contexts) = (SplitOptions::default(), Contexts::default());
/// let frame = Frame::parse("{}", &options.read, &contexts)?;
/// let document = r#"[
///     {"@id": "urn:ex:P-101", "urn:ex:flow": {"urn:ex:value": 120}},
///     {"@id": "urn:ex:P-102", "urn:ex:flow": {"urn:ex:value": 150}}
/// ]"#;
/// let split = split_document(document, &frame, &options, &contexts)?;
///
/// let value = IriRef::new("urn:ex:value")?;
/// let quad = split.objects[0].quads_matching(Any, [value], Any, Any).next().unwrap()?;
/// assert_eq!(quad.o().lexical_form().unwrap(), "120");
/// assert_eq!(split.quads().count(), 4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl Dataset for Object {
    type Quad<'x> = Quad<'x>;
    /// For an IRI or a language tag that sophia does not accept.
    type Error = SplitError;

    fn quads(&self) -> impl Iterator<Item = Result<Quad<'_>, SplitError>> + '_ {
        quads(&self.0.content, term)
    }
}

impl SetDataset for Object {}

/// The statements of the document, as a plain export has them. Each object's blank nodes are its own,
/// and the nodes of anonymous objects are blank nodes again.
impl Dataset for Split {
    type Quad<'x> = Quad<'x>;
    /// For an IRI or a language tag that sophia does not accept.
    type Error = SplitError;

    fn quads(&self) -> impl Iterator<Item = Result<Quad<'_>, SplitError>> + '_ {
        self.objects.iter().enumerate().flat_map(|(number, object)| {
            quads(&object.0.content, move |spelling| match Term::from_spelling(spelling) {
                Term::Blank => blank(format!("o{number}_{}", label(spelling)).into()),
                Term::Iri(iri) if anonymous::object_of(iri).is_some() => {
                    blank(iri.replace([':', '#'], "_").into())
                }
                _ => term(spelling),
            })
        })
    }
}

impl SetDataset for Split {}

/// What a diff removed, or what it added.
#[derive(Clone, Debug)]
pub(super) struct Statements(Canonical);

impl Statements {
    /// The statements in the rows of an RDF Patch that start with `operation`. We spell them as canonical
    /// N-Quads does, one to a line.
    pub(super) fn of_rows(patch: &str, operation: &str) -> Self {
        let lines: String =
            patch.split_inclusive('\n').filter_map(|row| row.strip_prefix(operation)).collect();
        Self(Canonical::from_text(&lines))
    }
}

impl Dataset for Statements {
    type Quad<'x> = Quad<'x>;
    type Error = SplitError;

    fn quads(&self) -> impl Iterator<Item = Result<Quad<'_>, SplitError>> + '_ {
        quads(&self.0, term)
    }
}

impl SetDataset for Statements {}

fn quads<'s>(
    content: &'s Canonical,
    term: impl Fn(&'s str) -> Result<SimpleTerm<'s>, SplitError>,
) -> impl Iterator<Item = Result<Quad<'s>, SplitError>> {
    content.spellings().map(move |(subject, predicate, object, graph)| {
        Ok(([term(subject)?, term(predicate)?, term(object)?], graph.map(&term).transpose()?))
    })
}

fn term<'s>(spelling: &'s str) -> Result<SimpleTerm<'s>, SplitError> {
    let iri = |text: &'s str| IriRef::new(text.into()).map_err(refused);
    Ok(match Term::from_spelling(spelling) {
        Term::Iri(text) => SimpleTerm::Iri(iri(text)?),
        Term::Blank => blank(label(spelling).into())?,
        Term::Literal(Literal { lexical, language: Some(tag), .. }) => {
            SimpleTerm::LiteralLanguage(lexical.into(), LanguageTag::new(tag.into()).map_err(refused)?, None)
        }
        Term::Literal(Literal { lexical, datatype, .. }) => {
            SimpleTerm::LiteralDatatype(lexical.into(), iri(datatype)?)
        }
    })
}

fn label(spelling: &str) -> &str {
    spelling.trim_start_matches("_:")
}

fn blank(label: MownStr<'_>) -> Result<SimpleTerm<'_>, SplitError> {
    BnodeId::new(label).map(SimpleTerm::BlankNode).map_err(refused)
}

fn refused(cause: impl std::error::Error) -> SplitError {
    let detail = format!("sophia does not accept a term ({cause}); read the objects' N-Quads instead");
    SplitError { code: "not_expressible", detail }
}

#[cfg(test)]
mod tests {
    use sophia_api::source::QuadSource;

    use super::*;
    use crate::{
        Contexts, Format, Frame, SplitOptions, diff,
        rdf::reference::{self, Quads},
        split_document,
    };

    /// Two objects with blank nodes that have the same canonical label, and one that they share.
    const PLANT: &str = r#"
        <urn:ex:a> <urn:ex:p> [ <urn:ex:q> "a\"\nb"@en-GB ], _:shared .
        <urn:ex:b> <urn:ex:p> [ <urn:ex:q> 1.50 ], _:shared .
        _:shared <urn:ex:q> "both" .
        <urn:ex:g> { <urn:ex:a> <urn:ex:q> "in a graph" }"#;

    fn split(trig: &str) -> Split {
        let (options, contexts) =
            (SplitOptions { format: Format::TriG, ..Default::default() }, Contexts::default());
        split_document(trig, &Frame::parse("{}", &options.read, &contexts).unwrap(), &options, &contexts)
            .unwrap()
    }

    fn collected(dataset: &impl SetDataset) -> Quads {
        let quads: Quads = dataset.quads().collect_quads().unwrap();
        assert_eq!(quads.len(), dataset.quads().count());
        quads
    }

    #[test]
    fn an_object_has_its_nquads_and_a_split_has_its_document() {
        let split = split(PLANT);
        assert_eq!(split.objects.len(), 3);
        for object in &split.objects {
            assert_eq!(reference::canonical(&collected(object)), object.nquads());
        }
        assert_eq!(reference::canonical(&collected(&split)), reference::canonical(&reference::trig(PLANT)));
    }

    #[test]
    fn a_diff_has_the_changed_statements_and_whole_clusters() {
        let changed =
            diff(&split(PLANT), &split(&PLANT.replace("1.50", "2").replace("a graph", "it"))).unwrap();
        let side = |number, place| {
            reference::trig(&format!(
                "<urn:ex:b> <urn:ex:p> [ <urn:ex:q> {number} ] . <urn:ex:g> {{ <urn:ex:a> <urn:ex:q> 'in {place}' }}"
            ))
        };
        assert!(reference::isomorphic(&collected(changed.removed()), &side("1.50", "a graph")));
        assert!(reference::isomorphic(&collected(changed.added()), &side("2", "it")));
    }
}
