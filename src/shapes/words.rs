//! From a finding to a result that a person can read.

use std::fmt::Write;

use foldhash::HashSet;

use super::{
    SH,
    check::{Finding, term_of},
    data::Data,
    model::{Bound, Constraint, NodeKind, Shape, ShapeId},
    path::Path,
    result::{Details, Severity, ValidationResult},
};
use crate::rdf::{
    Iri, Literal, Term, TermId, Terms,
    vocab::{RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE, XSD, XSD_STRING},
    xsd::expected_form,
};

/// Gives the word for a property or class.
pub type Naming<'a> = dyn Fn(&str) -> String + 'a;

/// A message quotes up to `QUOTED` characters of a value, and lists up to `LISTED` alternatives.
const QUOTED: usize = 100;
const LISTED: usize = 12;

pub struct Words<'a> {
    pub data: &'a Data,
    pub naming: &'a Naming<'a>,
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn any_of(items: impl Iterator<Item = String>) -> String {
    let mut items = Vec::from_iter(items.take(LISTED + 1));
    if items.len() > LISTED {
        "others".clone_into(&mut items[LISTED]);
    }
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => items.pop().unwrap_or_else(|| "nothing".to_owned()),
    }
}

impl Words<'_> {
    fn shape(&self, id: ShapeId) -> &Shape {
        &self.data.shapes.all[id]
    }

    fn iri(&self, term: TermId) -> Option<&str> {
        self.data.terms.as_iri(term)
    }

    fn name(&self, term: TermId) -> String {
        self.iri(term).map_or_else(|| self.quoted(term), self.naming)
    }

    fn datatype(&self, iri: &str) -> String {
        iri.strip_prefix(XSD).map_or_else(|| (self.naming)(iri), |name| format!("xsd:{name}"))
    }

    /// A term within a sentence.
    fn quoted(&self, term: TermId) -> String {
        match term_of(&self.data.terms, term) {
            Term::Iri(iri) => format!("<{iri}>"),
            Term::Blank => "a node without an IRI".to_owned(),
            Term::Literal(literal) => {
                let text = format!(
                    "{:.QUOTED$}{}",
                    literal.lexical,
                    if literal.lexical.chars().nth(QUOTED).is_some() { "…" } else { "" }
                );
                let is_text = !literal.datatype.starts_with(XSD)
                    || literal.datatype == XSD_STRING
                    || expected_form(&literal).is_some();
                match literal.language {
                    Some(language) => format!("{text:?}@{language}"),
                    None if is_text => format!("{text:?}"),
                    None => text,
                }
            }
        }
    }

    /// A term as a field of a result.
    fn plain(&self, term: TermId) -> String {
        match term_of(&self.data.terms, term) {
            Term::Iri(iri) => iri.to_owned(),
            Term::Blank => format!("_:b{}", term.index()),
            Term::Literal(literal) => literal.lexical.into_owned(),
        }
    }

    fn spelled(&self, term: TermId) -> String {
        if term_of(&self.data.terms, term) == Term::Blank {
            self.plain(term)
        } else {
            self.data.terms.spelling(term).to_owned()
        }
    }

    pub fn severity(&self, finding: &Finding) -> Severity {
        match self
            .shape(finding.shape)
            .severity
            .map(|severity| self.iri(severity).and_then(|iri| iri.strip_prefix(SH)))
        {
            None | Some(Some("Violation")) => Severity::Violation,
            Some(Some("Info")) => Severity::Info,
            Some(_) => Severity::Warning,
        }
    }

    /// Describes a shape by its IRI, or else by its paths or its only constraint.
    fn shape_in_words(&self, id: ShapeId) -> String {
        let Shape { node, path, constraints, .. } = self.shape(id);
        match (self.iri(*node), path, &constraints[..]) {
            (Some(iri), ..) => format!("the shape {}", (self.naming)(iri)),
            (_, Some(path), _) => format!("its shape for {}", path.in_words(&|property| self.name(property))),
            (_, _, all)
                if !all.is_empty() && all.iter().all(|one| matches!(one, Constraint::Property(_))) =>
            {
                let paths = all
                    .iter()
                    .flat_map(Constraint::shapes)
                    .filter_map(|inner| self.shape(inner).path.as_ref());
                let paths = Vec::from_iter(
                    paths.take(LISTED).map(|path| path.in_words(&|property| self.name(property))),
                );
                format!("its shape for {}", paths.join(", "))
            }
            (_, _, [only]) if only.shapes().is_empty() => format!("\"{}\"", self.demand(only)),
            _ => "a shape without an IRI".to_owned(),
        }
    }

    /// The constraint as the words that follow "must" in a message, such as "have at least 1 value".
    fn demand(&self, constraint: &Constraint) -> String {
        let shapes = || any_of(constraint.shapes().into_iter().map(|shape| self.shape_in_words(shape)));
        match constraint {
            Constraint::Class(class) => format!("be of the type {}", self.name(*class)),
            Constraint::Datatype(datatype) => {
                format!("be a valid {}", self.datatype(self.iri(*datatype).unwrap_or_default()))
            }
            Constraint::NodeKind(NodeKind { iri, blank, literal }) => {
                let kinds = [(iri, "an IRI"), (blank, "a node without an IRI"), (literal, "a literal")];
                format!(
                    "be {}",
                    any_of(
                        kinds
                            .into_iter()
                            .filter(|(is_allowed, _)| **is_allowed)
                            .map(|(_, kind)| kind.to_owned())
                    )
                )
            }
            Constraint::MinCount(count) => format!("have at least {}", counted(*count, "value")),
            Constraint::MaxCount(0) => "have no value".to_owned(),
            Constraint::MaxCount(count) => format!("have at most {}", counted(*count, "value")),
            Constraint::Range(Bound::MinExclusive, limit) => format!("be more than {}", self.quoted(*limit)),
            Constraint::Range(Bound::MinInclusive, limit) => format!("be at least {}", self.quoted(*limit)),
            Constraint::Range(Bound::MaxExclusive, limit) => format!("be less than {}", self.quoted(*limit)),
            Constraint::Range(Bound::MaxInclusive, limit) => format!("be at most {}", self.quoted(*limit)),
            Constraint::MinLength(length) => format!("have at least {}", counted(*length, "character")),
            Constraint::MaxLength(length) => format!("have at most {}", counted(*length, "character")),
            Constraint::Pattern(_, text) => format!("match the pattern {:.300}", self.plain(*text)),
            Constraint::LanguageIn(tags) => format!("be in the language {}", any_of(tags.iter().cloned())),
            Constraint::UniqueLang => "have at most one value in each language".to_owned(),
            Constraint::Equals(other) => format!("have the same values as {}", self.name(*other)),
            Constraint::Disjoint(other) => format!("differ from {}", self.name(*other)),
            Constraint::LessThan(other) => format!("be less than {}", self.name(*other)),
            Constraint::LessThanOrEquals(other) => format!("be no more than {}", self.name(*other)),
            Constraint::Not(_) => format!("not fit {}", shapes()),
            Constraint::And(all) => format!("fit each of {}", counted(all.len(), "shape")),
            Constraint::Or(_) | Constraint::Node(_) | Constraint::Property(_) => format!("fit {}", shapes()),
            Constraint::Xone(_) => format!("fit exactly one of {}", shapes()),
            Constraint::QualifiedMin(one, count) => format!(
                "have at least {} fitting {}",
                counted(*count, "value"),
                self.shape_in_words(one.shape)
            ),
            Constraint::QualifiedMax(one, count) => format!(
                "have at most {} fitting {}",
                counted(*count, "value"),
                self.shape_in_words(one.shape)
            ),
            Constraint::Closed(_) => "have only the properties of its shape".to_owned(),
            Constraint::HasValue(value) => format!("have the value {}", self.quoted(*value)),
            Constraint::In(allowed) => {
                format!("be {}", any_of(allowed.iter().map(|value| self.quoted(*value))))
            }
        }
    }

    fn sentence(&self, finding: &Finding, path: Option<&str>) -> String {
        let (constraint, subject) =
            (&self.shape(finding.shape).constraints[finding.constraint], path.unwrap_or("The node"));
        let demand = self.demand(constraint);
        match (constraint, finding.value.filter(|_| path.is_some())) {
            (Constraint::Closed(_), _) => {
                format!("{subject} is not a property that this node may have; check its spelling.")
            }
            (Constraint::Equals(_), Some(value)) => {
                format!("{subject} must {demand}, and only one has {}.", self.quoted(value))
            }
            (Constraint::Datatype(wanted), Some(value)) => {
                let kind = match self.data.terms.get(value) {
                    Term::Literal(own) if Some(own.datatype) == self.iri(*wanted) => {
                        expected_form(&own).map(|form| format!(": {form}"))
                    }
                    Term::Literal(own) => Some(format!(", not {}", self.datatype(own.datatype))),
                    _ => None,
                };
                format!("{subject} is {}, and must {demand}{}.", self.quoted(value), kind.unwrap_or_default())
            }
            (_, Some(value)) => format!("{subject} is {}, and must {demand}.", self.quoted(value)),
            (_, None) => format!("{subject} must {demand}."),
        }
    }

    /// Whether checking one of the shapes reports results of `wanted`.
    fn leads_to(&self, shapes: &[ShapeId], wanted: ShapeId) -> bool {
        let (mut open, mut seen) = (shapes.to_vec(), HashSet::default());
        while let Some(shape) = open.pop() {
            if seen.insert(shape) {
                open.extend(self.shape(shape).constraints.iter().flat_map(Constraint::shapes));
            }
        }
        seen.contains(&wanted)
    }

    /// The properties that a result depends on: those of its target, its shape's path, and the shapes that it names.
    fn properties(&self, finding: &Finding) -> Vec<Iri> {
        let (shape, mut found) = (self.shape(finding.shape), Vec::from_iter(finding.property));
        shape.path.iter().for_each(|path| path.each_property(&mut |property| found.push(property)));
        let targets = &self.data.shapes.targets;
        let by_property = targets.subjects_of.iter().chain(&targets.objects_of);
        found.extend(
            by_property
                .filter(|(_, shapes)| self.leads_to(shapes, finding.shape))
                .map(|(property, _)| property),
        );
        let (mut open, mut seen) = (vec![&shape.constraints[finding.constraint]], HashSet::default());
        while let Some(constraint) = open.pop() {
            found.extend(constraint.compared_property());
            for inner in constraint
                .shapes()
                .into_iter()
                .filter(|inner| seen.insert(*inner))
                .map(|inner| self.shape(inner))
            {
                inner.path.iter().for_each(|path| path.each_property(&mut |property| found.push(property)));
                open.extend(&inner.constraints);
            }
        }
        found.sort_unstable();
        found.dedup();
        found.into_iter().filter_map(|property| self.iri(property).map(Iri::checked)).collect()
    }

    /// Writes the statements of a path, and gives its node.
    fn write_path(&self, path: &Path, out: &mut String) -> String {
        let (name, value) = match path {
            Path::Property(property) => return self.spelled(*property),
            Path::Sequence(parts) => return self.write_list(parts, out),
            Path::Alternative(parts) => ("alternativePath", self.write_list(parts, out)),
            Path::Inverse(inner) => ("inversePath", self.write_path(inner, out)),
            Path::Repeated(inner, times) => (times.names().0, self.write_path(inner, out)),
        };
        let node = format!("\0p{}", out.len());
        let _ = writeln!(out, "{node} <{SH}{name}> {value} .");
        node
    }

    fn write_list(&self, parts: &[Path], out: &mut String) -> String {
        parts.iter().rev().fold(format!("<{RDF_NIL}>"), |rest, part| {
            let first = self.write_path(part, out);
            let cell = format!("\0p{}", out.len());
            let _ = writeln!(out, "{cell} <{RDF_FIRST}> {first} .\n{cell} <{RDF_REST}> {rest} .");
            cell
        })
    }

    pub fn result(&self, finding: &Finding) -> ValidationResult {
        let (shape, mut statements) = (self.shape(finding.shape), String::new());
        let constraint =
            Iri::checked(&format!("{SH}{}ConstraintComponent", shape.constraints[finding.constraint].name()));
        let own_path = finding.property.map(Path::Property);
        let path = own_path.as_ref().or(shape.path.as_ref());
        let words = path.map(|path| path.in_words(&|property| self.name(property)));
        let is_english = |message: &&TermId| matches!(self.data.terms.get(**message), Term::Literal(text) if text.language.is_none_or(|tag| tag.starts_with("en")));
        let given = shape.messages.iter().find(is_english).or(shape.messages.first());
        let message =
            given.map_or_else(|| self.sentence(finding, words.as_deref()), |message| self.plain(*message));

        let mut terms = Terms::default();
        let sentence = given.is_none().then(|| terms.literal(&Literal::typed(&message, XSD_STRING)));
        let messages = shape
            .messages
            .iter()
            .map(|one| self.spelled(*one))
            .chain(sentence.map(|one| terms.spelling(one).to_owned()));
        let fields = [
            ("focusNode", Some(self.spelled(finding.focus))),
            ("resultPath", path.map(|path| self.write_path(path, &mut statements))),
            ("value", finding.value.map(|value| self.spelled(value))),
            (
                "resultSeverity",
                Some(shape.severity.map_or_else(|| format!("<{SH}Violation>"), |own| self.spelled(own))),
            ),
            ("sourceConstraintComponent", Some(format!("<{constraint}>"))),
            ("sourceShape", Some(self.spelled(shape.node))),
        ];
        let _ = writeln!(statements, "\0 <{RDF_TYPE}> <{SH}ValidationResult> .");
        for (name, value) in
            fields.into_iter().chain(messages.map(|message| ("resultMessage", Some(message))))
        {
            value.iter().for_each(|value| _ = writeln!(statements, "\0 <{SH}{name}> {value} ."));
        }
        let is_direct = self.data.object_of(finding.focus) == self.data.object_of(finding.origin)
            && shape
                .path
                .as_ref()
                .is_none_or(|path| matches!(path, Path::Property(_)) && finding.property.is_none());
        ValidationResult {
            object: self
                .data
                .object_of(finding.focus)
                .or(self.iri(finding.focus))
                .or(self.data.object_of(finding.origin))
                .map(Iri::checked),
            focus_node: self.plain(finding.focus),
            path: words,
            value: finding.value.map(|value| self.plain(value)),
            message,
            severity: self.severity(finding),
            constraint,
            shape: self.iri(shape.node).map(Iri::checked),
            details: Details { statements, properties: self.properties(finding), is_direct },
        }
    }
}
