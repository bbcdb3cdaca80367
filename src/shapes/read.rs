//! From the statements of a document to its shapes.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use regex::{Regex, RegexBuilder};

use super::{
    Error, SH,
    dependence::Dependence,
    index::Graph,
    model::{Bound, Constraint, NodeKind, Qualified, Shape, ShapeId, Shapes, Targets, Vocabulary},
    path::{Path, Times},
};
use crate::rdf::{
    Dataset, Literal, Reservation, Term, TermId,
    vocab::{RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE, RDFS, XSD_BOOLEAN},
    xsd::expected_form,
};
use crate::{
    jsonld::{Warning, WarningCode},
    syntax::Input,
};

const OWL: &str = "http://www.w3.org/2002/07/owl#";
/// The most parts of one path, and the most memory of one compiled pattern.
const PATH_PARTS: usize = 200;
const PATTERN_BYTES: usize = 1 << 20;
/// The most constraints, list items and parts of paths, counted each time that a shape uses them.
const MAX_PARTS: usize = 1_000_000;

/// The properties of SHACL that are checked, and those that ask for no check.
const KNOWN: &str = "targetClass targetNode targetSubjectsOf targetObjectsOf path inversePath alternativePath \
    zeroOrMorePath oneOrMorePath zeroOrOnePath severity message deactivated class datatype nodeKind minCount maxCount \
    minExclusive minInclusive maxExclusive maxInclusive minLength maxLength pattern flags languageIn uniqueLang equals \
    disjoint lessThan lessThanOrEquals not and or xone node property qualifiedValueShape qualifiedValueShapesDisjoint \
    qualifiedMinCount qualifiedMaxCount closed ignoredProperties hasValue in \
    name description order group defaultValue declare prefix namespace prefixes suggestedShapesGraph shapesGraph";

/// The properties of SHACL-SPARQL and of the advanced features that ask for a check wherever they stand.
const ADVANCED: &str =
    "sparql js rule target expression values entailment parameter validator nodeValidator propertyValidator";

impl Shapes {
    /// Reads the shapes of a document, ignoring graph names. An unsupported feature is an error, unless the caller
    /// `skips_unsupported`.
    pub fn read(mut document: Dataset, skips_unsupported: bool) -> Result<Self, Error> {
        let terms = &mut document.terms;
        let vocabulary = Vocabulary {
            rdf_type: terms.iri(RDF_TYPE),
            subclass_of: terms.iri(&format!("{RDFS}subClassOf")),
        };
        document.merge_graphs();
        let (mut graph, mut ontology) = (Graph::default(), Graph::default());
        for quad in document.quads.iter().rev() {
            for graph in [Some(&mut graph), quad.is_ground(&document.terms).then_some(&mut ontology)]
                .into_iter()
                .flatten()
            {
                graph.referrers.add(quad.object, quad.predicate, quad.subject);
                if graph.values.add(quad.subject, quad.predicate, quad.object) {
                    graph.properties.add(quad.subject, quad.subject, quad.predicate);
                }
            }
        }
        let (nodes, ids, memory) = Default::default();
        let mut reader = Reader { document: &document, graph, vocabulary, nodes, ids, parts: 0, memory };
        let (targets, mut all) = (reader.targets(), Vec::new());
        while let Some(node) = reader.nodes.get(all.len()).copied() {
            all.push(reader.shape(node).map_err(|fault| Error::Invalid { shape: reader.name(node), fault })?);
        }
        let skipped = unsupported(&document, &reader.ids);
        if !skipped.is_empty() && !skips_unsupported {
            return Err(Error::Unsupported(skipped));
        }
        let dependence = Dependence::of(&all, &targets, vocabulary);
        Ok(Self { terms: document.terms, all, targets, ontology, vocabulary, dependence, skipped })
    }

    /// Reads the shapes of a document that someone has sent. It also refuses a document that would check less than it
    /// seems to: one in which the reader dropped a key or an IRI, or in which no shape has a target.
    pub fn of_input(input: Input, skips_unsupported: bool) -> Result<Self, Error> {
        let is_dropped = |warning: &Warning| {
            warning.code == WarningCode::UndefinedKey || warning.code == WarningCode::InvalidIri
        };
        if let Some(warning) = input.warnings.into_vec().into_iter().find(is_dropped) {
            return Err(Error::Dropped(warning.detail));
        }
        Some(Self::read(input.dataset, skips_unsupported)?)
            .filter(|shapes| !shapes.all.is_empty())
            .ok_or(Error::NoTarget)
    }
}

/// The names of the properties that ask for a check which is not supported. Any unknown `sh:` property on a shape
/// counts too, since it may be misspelt.
fn unsupported(Dataset { terms, quads }: &Dataset, shapes: &HashMap<TermId, ShapeId>) -> Vec<String> {
    let uses: HashSet<_> =
        quads.iter().map(|quad| (quad.predicate, shapes.contains_key(&quad.subject))).collect();
    let name = |(property, is_on_shape)| {
        let iri = terms.as_iri(property)?;
        let Some(name) = iri.strip_prefix(SH) else {
            return (iri.strip_prefix(OWL) == Some("imports")).then(|| "owl:imports".to_owned());
        };
        let is_in = |list: &str| list.split(' ').any(|listed| listed == name);
        (is_in(ADVANCED) || (is_on_shape && !is_in(KNOWN))).then(|| format!("sh:{name:.100}"))
    };
    Vec::from_iter(BTreeSet::from_iter(uses.into_iter().filter_map(name)))
}

/// A result whose error says what is wrong with the shape that is being read.
type Read<T> = Result<T, String>;

struct Reader<'a> {
    document: &'a Dataset,
    graph: Graph,
    vocabulary: Vocabulary,
    /// The shapes that have been met, by their ids.
    nodes: Vec<TermId>,
    ids: HashMap<TermId, ShapeId>,
    parts: usize,
    memory: Reservation,
}

impl<'a> Reader<'a> {
    fn iri(&self, term: TermId) -> Option<&'a str> {
        self.document.terms.as_iri(term)
    }

    fn values_of(&self, node: TermId, property: &str) -> Vec<TermId> {
        let property = self.document.terms.find_iri(property);
        property.map(|property| self.graph.values.get(node, property).collect()).unwrap_or_default()
    }

    fn values(&self, node: TermId, name: &str) -> Vec<TermId> {
        self.values_of(node, &format!("{SH}{name}"))
    }

    fn one(&self, node: TermId, name: &str) -> Read<Option<TermId>> {
        match self.values(node, name)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ => Err(format!("it has several values of sh:{name}; keep one")),
        }
    }

    fn is_true(&self, node: TermId, name: &str) -> bool {
        let is_true = |value: &TermId| {
            self.document.terms.get(*value) == Term::Literal(Literal::typed("true", XSD_BOOLEAN))
        };
        self.values(node, name).iter().any(is_true)
    }

    fn text(&self, value: TermId, name: &str) -> Read<String> {
        match self.document.terms.get(value) {
            Term::Literal(literal) => Ok(literal.lexical.into_owned()),
            _ => Err(format!("its sh:{name} is no literal")),
        }
    }

    fn number(&self, value: TermId, name: &str) -> Read<usize> {
        self.text(value, name)?.parse().map_err(|_| format!("its sh:{name} is no whole number from 0"))
    }

    /// A shape's IRI, or else its path.
    fn name(&self, node: TermId) -> String {
        let path = || {
            self.values(node, "path")
                .first()
                .and_then(|path| self.iri(*path))
                .map(|path| format!("for <{path}>"))
        };
        self.iri(node)
            .map(|iri| format!("<{iri}>"))
            .or_else(path)
            .unwrap_or_else(|| "without an IRI".to_owned())
    }

    fn count_part(&mut self) -> Read<()> {
        self.parts += 1;
        self.memory.grow(100).map_err(|refusal| refusal.to_string())?;
        if self.parts > MAX_PARTS {
            Err(format!("the shapes have more than {MAX_PARTS} parts; use fewer"))
        } else {
            Ok(())
        }
    }

    fn list(&mut self, mut cell: TermId, name: &str) -> Read<Vec<TermId>> {
        let mut items = Vec::new();
        while self.iri(cell) != Some(RDF_NIL) {
            self.count_part()?;
            match (&self.values_of(cell, RDF_FIRST)[..], &self.values_of(cell, RDF_REST)[..]) {
                ([item], [rest]) if items.len() < self.document.quads.len() => {
                    items.push(*item);
                    cell = *rest;
                }
                _ => return Err(format!("its sh:{name} is no list; write it like ( a b )")),
            }
        }
        Ok(items)
    }

    fn id(&mut self, node: TermId) -> ShapeId {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    fn targets(&mut self) -> Targets {
        let (mut targets, Vocabulary { rdf_type, subclass_of }) = (Targets::default(), self.vocabulary);
        let starts = [format!("{RDFS}Class"), format!("{OWL}Class")];
        let mut open = Vec::from_iter(starts.iter().filter_map(|class| self.document.terms.find_iri(class)));
        let mut metaclasses: HashSet<_> = open.iter().copied().collect();
        while let Some(class) = open.pop() {
            open.extend(
                self.graph.referrers.get(class, subclass_of).filter(|other| metaclasses.insert(*other)),
            );
        }
        for quad in &self.document.quads {
            let is_shape = || {
                let about = self.document.about(quad.subject).iter();
                about.filter_map(|quad| self.iri(quad.predicate)).any(|property| property.starts_with(SH))
            };
            let (kind, target) = match self.iri(quad.predicate).and_then(|iri| iri.strip_prefix(SH)) {
                Some("targetNode") => (&mut targets.nodes, quad.object),
                Some("targetClass") => (&mut targets.classes, quad.object),
                Some("targetSubjectsOf") => (&mut targets.subjects_of, quad.object),
                Some("targetObjectsOf") => (&mut targets.objects_of, quad.object),
                // A shape that is a class has its instances as targets.
                _ if quad.predicate == rdf_type && metaclasses.contains(&quad.object) && is_shape() => {
                    (&mut targets.classes, quad.subject)
                }
                _ => continue,
            };
            kind.entry(target).or_default().push(self.id(quad.subject));
        }
        targets
    }

    fn path(&mut self, node: TermId, left: &mut usize) -> Read<Path> {
        *left = left
            .checked_sub(1)
            .ok_or(format!("its path has more than {PATH_PARTS} parts, or contains itself"))?;
        self.count_part()?;
        let mut parts = |this: &mut Self, list| -> Read<Vec<Path>> {
            this.list(list, "path")?.into_iter().map(|part| this.path(part, left)).collect()
        };
        if self.iri(node).is_some() {
            return Ok(Path::Property(node));
        }
        if !self.values_of(node, RDF_FIRST).is_empty() {
            return parts(self, node).map(Path::Sequence);
        }
        if let Some(list) = self.one(node, "alternativePath")? {
            return parts(self, list).map(Path::Alternative);
        }
        if let Some(inner) = self.one(node, "inversePath")? {
            return Ok(Path::Inverse(self.path(inner, left)?.into()));
        }
        for times in Times::ALL {
            if let Some(inner) = self.one(node, times.names().0)? {
                return Ok(Path::Repeated(self.path(inner, left)?.into(), times));
            }
        }
        Err("its sh:path is neither an IRI nor a path of SHACL".to_owned())
    }

    fn shape(&mut self, node: TermId) -> Read<Shape> {
        if matches!(self.document.terms.get(node), Term::Literal(_)) {
            return Err(format!(
                "{:.100} is a literal; name a shape there",
                self.document.terms.spelling(node)
            ));
        }
        let path = self.one(node, "path")?.map(|path| self.path(path, &mut { PATH_PARTS })).transpose()?;
        self.check_form(node, path.is_some())?;
        let mut constraints = Vec::new();
        for quad in if self.is_true(node, "deactivated") { &[] } else { self.document.about(node) } {
            let Some(name) = self.iri(quad.predicate).and_then(|iri| iri.strip_prefix(SH)) else { continue };
            self.count_part()?;
            constraints.extend(self.constraint(node, name, quad.object)?);
        }
        Ok(Shape {
            node,
            path,
            severity: self.one(node, "severity")?,
            messages: self.values(node, "message"),
            constraints,
        })
    }

    /// Refuses the slips that would make a shape check less than it seems to.
    fn check_form(&self, node: TermId, has_path: bool) -> Read<()> {
        let has = |node, name: &str| !self.values(node, name).is_empty();
        let is_boolean = |value: &TermId| matches!(self.document.terms.get(*value), Term::Literal(own) if own.datatype == XSD_BOOLEAN && expected_form(&own).is_none());
        let switches = ["closed", "uniqueLang", "deactivated", "qualifiedValueShapesDisjoint"];
        if let Some(name) = switches.iter().find(|name| !self.values(node, name).iter().all(is_boolean)) {
            return Err(format!("its sh:{name} is no boolean; write true or false, without quotes"));
        }
        let of_properties = ["minCount", "maxCount", "uniqueLang", "lessThan", "lessThanOrEquals"];
        if let Some(name) = of_properties.iter().find(|name| !has_path && has(node, name)) {
            return Err(format!("it has sh:{name}, and so needs an sh:path"));
        }
        if let Some(other) = self.values(node, "property").into_iter().find(|other| !has(*other, "path")) {
            return Err(format!(
                "its sh:property {} has no sh:path; check the name, or give it one",
                self.name(other)
            ));
        }
        let severity = self.one(node, "severity")?.and_then(|severity| self.iri(severity)?.strip_prefix(SH));
        match severity.filter(|name| !["Violation", "Warning", "Info"].contains(name)) {
            Some(name) => {
                Err(format!("there is no severity sh:{name:.100}; use sh:Violation, sh:Warning or sh:Info"))
            }
            None => Ok(()),
        }
    }

    fn constraint(&mut self, shape: TermId, name: &str, value: TermId) -> Read<Option<Constraint>> {
        let named = self.iri(value).map(|_| value).ok_or_else(|| format!("its sh:{name} is no IRI"));
        let bound = |bound| self.text(value, name).map(|_| Constraint::Range(bound, value));
        Ok(Some(match name {
            "class" => Constraint::Class(named?),
            "datatype" => Constraint::Datatype(named?),
            "nodeKind" => Constraint::NodeKind(self.node_kind(value)?),
            "minCount" => Constraint::MinCount(self.number(value, name)?),
            "maxCount" => Constraint::MaxCount(self.number(value, name)?),
            "minExclusive" => bound(Bound::MinExclusive)?,
            "minInclusive" => bound(Bound::MinInclusive)?,
            "maxExclusive" => bound(Bound::MaxExclusive)?,
            "maxInclusive" => bound(Bound::MaxInclusive)?,
            "minLength" => Constraint::MinLength(self.number(value, name)?),
            "maxLength" => Constraint::MaxLength(self.number(value, name)?),
            "pattern" => Constraint::Pattern(self.pattern(shape, value)?, value),
            "languageIn" => {
                let tags = self
                    .list(value, name)?
                    .into_iter()
                    .map(|tag| Ok(self.text(tag, name)?.to_ascii_lowercase()));
                Constraint::LanguageIn(tags.collect::<Read<_>>()?)
            }
            "uniqueLang" if self.is_true(shape, name) => Constraint::UniqueLang,
            "equals" => Constraint::Equals(named?),
            "disjoint" => Constraint::Disjoint(named?),
            "lessThan" => Constraint::LessThan(named?),
            "lessThanOrEquals" => Constraint::LessThanOrEquals(named?),
            "not" => Constraint::Not(self.id(value)),
            "and" => Constraint::And(self.shapes(value, name)?),
            "or" => Constraint::Or(self.shapes(value, name)?),
            "xone" => Constraint::Xone(self.shapes(value, name)?),
            "node" => Constraint::Node(self.id(value)),
            "property" => Constraint::Property(self.id(value)),
            "qualifiedMinCount" | "qualifiedMaxCount" => {
                let (Some(qualified), count) = (self.qualified(shape)?, self.number(value, name)?) else {
                    return Ok(None);
                };
                let constraint = if name == "qualifiedMinCount" {
                    Constraint::QualifiedMin
                } else {
                    Constraint::QualifiedMax
                };
                constraint(qualified, count)
            }
            "closed" if self.is_true(shape, name) => Constraint::Closed(self.allowed(shape)?),
            "hasValue" => Constraint::HasValue(value),
            "in" => Constraint::In(Vec::from_iter(BTreeSet::from_iter(self.list(value, name)?))),
            _ => return Ok(None),
        }))
    }

    fn shapes(&mut self, list: TermId, name: &str) -> Read<Vec<ShapeId>> {
        Ok(self.list(list, name)?.into_iter().map(|node| self.id(node)).collect())
    }

    fn node_kind(&self, value: TermId) -> Read<NodeKind> {
        let kinds = ["IRI", "BlankNode", "Literal", "BlankNodeOrIRI", "BlankNodeOrLiteral", "IRIOrLiteral"];
        let kind = self.iri(value).and_then(|iri| iri.strip_prefix(SH)).filter(|kind| kinds.contains(kind));
        let kind = kind.ok_or_else(|| format!("its sh:nodeKind is none of sh:{}", kinds.join(", sh:")))?;
        Ok(NodeKind {
            iri: kind.contains("IRI"),
            blank: kind.contains("Blank"),
            literal: kind.contains("Literal"),
        })
    }

    /// Compiles `sh:pattern` with the crate regex, which searches in linear time and has no look-around or
    /// back-references.
    fn pattern(&mut self, shape: TermId, value: TermId) -> Read<Regex> {
        let flags =
            self.one(shape, "flags")?.map(|flags| self.text(flags, "flags")).transpose()?.unwrap_or_default();
        if let Some(unknown) = flags.chars().find(|flag| !"smixq".contains(*flag)) {
            return Err(format!("its sh:flags has {unknown:?}, and may have s, m, i, x and q"));
        }
        let text = self.text(value, "pattern")?;
        self.memory.grow(PATTERN_BYTES / 16).map_err(|refusal| refusal.to_string())?;
        RegexBuilder::new(&if flags.contains('q') { regex::escape(&text) } else { text })
            .dot_matches_new_line(flags.contains('s'))
            .multi_line(flags.contains('m'))
            .case_insensitive(flags.contains('i'))
            .ignore_whitespace(flags.contains('x') && !flags.contains('q'))
            .size_limit(PATTERN_BYTES)
            .build()
            .map_err(|error| {
                format!(
                    "its sh:pattern cannot be used ({})",
                    error.to_string().lines().last().unwrap_or_default()
                )
            })
    }

    fn qualified(&mut self, shape: TermId) -> Read<Option<Qualified>> {
        let Some(own) = self.one(shape, "qualifiedValueShape")? else { return Ok(None) };
        let (mut siblings, property) =
            (BTreeSet::new(), self.document.terms.find_iri(&format!("{SH}property")));
        if let Some(property) = property.filter(|_| self.is_true(shape, "qualifiedValueShapesDisjoint")) {
            let parents = self.graph.referrers.get(shape, property);
            for sibling in Vec::from_iter(parents.flat_map(|parent| self.graph.values.get(parent, property)))
            {
                self.count_part()?;
                siblings.extend(
                    self.values(sibling, "qualifiedValueShape").into_iter().filter(|other| *other != own),
                );
            }
        }
        Ok(Some(Qualified {
            shape: self.id(own),
            siblings: siblings.into_iter().map(|node| self.id(node)).collect(),
        }))
    }

    fn allowed(&mut self, shape: TermId) -> Read<HashSet<TermId>> {
        let ignored = self
            .one(shape, "ignoredProperties")?
            .map(|list| self.list(list, "ignoredProperties"))
            .transpose()?;
        let paths =
            self.values(shape, "property").into_iter().flat_map(|property| self.values(property, "path"));
        Ok(paths.chain(ignored.unwrap_or_default()).collect())
    }
}
