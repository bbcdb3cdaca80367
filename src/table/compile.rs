//! Compiles a table's definition: checks it, and expands its names to IRIs with the frame's context.

use foldhash::HashSet;
use serde_json::{Value as Json, json};

use super::{
    Error, Stamp, TableDefinition, definition::ColumnDefinition, error::quoted, text::folded, value::Kind,
};
use crate::{
    jsonld::{Contexts, Frame, ReadOptions},
    rdf::{
        Dataset, Iri, IriTemplate, Term, TermId,
        vocab::{RDF_FIRST, RDF_TYPE, XSD, XSD_STRING},
    },
    syntax::{Format, Input, Keys},
};

const MAX_COLUMNS: usize = 1_000;
const MAX_STEPS: usize = 8;
/// A placeholder for a cell's value in the document that `Names::expand` builds. It is valid as text and as an IRI.
const PROBE: &str = "urn:framegate:probe";

/// A table that is ready to read and write rows. Its properties and fixed values are spelled as in N-Quads, so they can
/// be compared with stored statements as strings.
pub struct Table {
    pub definition: TableDefinition,
    pub class: Iri,
    pub(super) columns: Vec<Column>,
    /// The template for a row's IRI, with what stands for each of its names.
    pub(super) template: Option<(IriTemplate, Vec<Slot>)>,
    /// The column that has the row's own IRI.
    pub(super) id: Option<usize>,
    pub(super) owner: Option<Owner>,
    /// The columns, other than `id` and `owner`, whose values identify the node that a row describes.
    pub(super) keys: Vec<usize>,
}

/// In a table of parts: the column that names each part's owner, and the property that leads from owner to part.
pub(super) struct Owner {
    pub column: usize,
    pub property: String,
    pub class: Option<Iri>,
}

/// Where one variable of the template for a row's IRI gets its value.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    /// The value of a column. For a link, it is the target's IRI.
    Value(usize),
    /// The owner's key.
    OwnerKey(usize),
}

pub(super) struct Column {
    pub header: String,
    /// The properties that lead to the value. It is empty in the columns for the row's own IRI and for its owner.
    pub path: Vec<String>,
    /// `None` if neither the table nor the context says what the values are.
    pub kind: Option<Kind>,
    /// Turns a key into the IRI of a link's target.
    pub link: Option<IriTemplate>,
    /// The fixed properties and values of the column's `with`, such as a unit, which stand beside the cell's value.
    pub companions: Vec<(String, String)>,
    pub separator: Option<String>,
}

/// What the frame's context makes of a column's names.
#[derive(Default)]
struct Expanded {
    path: Vec<String>,
    kind: Option<Kind>,
    companions: Vec<(String, String)>,
}

/// Resolves the names in a table's definition.
struct Names<'a> {
    frame: &'a Frame,
    contexts: &'a Contexts,
    keys: &'a Keys,
}

fn refusal(column: &ColumnDefinition, fault: impl std::fmt::Display) -> Error {
    Error::Definition(format!("the column {} {fault}", quoted(&column.header)))
}

impl Table {
    pub fn new(
        definition: TableDefinition,
        frame: &Frame,
        contexts: &Contexts,
        keys: &Keys,
    ) -> Result<Self, Error> {
        let names = Names { frame, contexts, keys };
        check_form(&definition)?;
        let class = names
            .term(&definition.of_type)
            .map_err(|fault| Error::Definition(format!("its `type` {fault}")))?;
        let (mut columns, mut id, mut owner) = (Vec::new(), None, None);
        for ((place, column), expanded) in
            definition.columns.iter().enumerate().zip(names.expand(&definition)?)
        {
            let (link, linked) = names.link(column)?.unzip();
            let is_repeat = match &column.owner {
                Some(_) => {
                    let property = expanded.path.concat();
                    owner.replace(Owner { column: place, property, class: linked.flatten() }).is_some()
                }
                None => expanded.path.is_empty() && id.replace(place).is_some(),
            };
            let is_identity = column.owner.is_some() || expanded.path.is_empty();
            let kind = match (&column.datatype, &column.language) {
                _ if is_identity || link.is_some() => Some(Kind::Link),
                (Some(name), _) => Some(
                    names
                        .datatype(name)
                        .map_err(|fault| refusal(column, format!("has a `datatype` that {fault}")))?,
                ),
                (_, Some(language)) => Some(Kind::Tagged(language.to_ascii_lowercase())),
                _ => expanded.kind,
            };
            let column = Column {
                header: column.header.clone(),
                path: if is_identity { Vec::new() } else { expanded.path },
                kind,
                link,
                companions: expanded.companions,
                separator: column.separator.clone(),
            };
            if is_repeat || columns.iter().any(|earlier| column.overlaps(earlier)) {
                return Err(refusal(
                    &definition.columns[place],
                    "has the same values as an earlier one; remove one, or tell them apart by `language` or `with`",
                ));
            }
            columns.push(column);
        }
        let keys = (0..columns.len()).filter(|place| definition.columns[*place].key).collect();
        let mut table = Self { definition, class, columns, template: None, id, owner, keys };
        table.find_identity(&names)?;
        Ok(table)
    }

    /// Finds the columns that the template for IRIs needs.
    fn find_identity(&mut self, names: &Names<'_>) -> Result<(), Error> {
        let TableDefinition { iri, of_type, .. } = &self.definition;
        let given = iri.as_ref().map(|template| {
            let property = |name| names.frame.expand_property(of_type, name, names.contexts);
            (template, Vec::from_iter(template.names().map(property)))
        });
        let of_dataset = || {
            names
                .keys
                .of(&self.class)
                .map(|(template, all)| (template, all.iter().cloned().map(Some).collect()))
        };
        if let Some((template, properties)) = given.or_else(of_dataset) {
            let slot = |((name, keeps_reserved), property): ((&str, bool), Option<Iri>)| match &self.owner {
                Some(owner) if name == "owner" && keeps_reserved => Ok(Slot::Value(owner.column)),
                Some(owner) if name == "owner" => Ok(Slot::OwnerKey(owner.column)),
                _ => {
                    let path = Vec::from_iter(property.map(|property| format!("<{property}>")));
                    let place = self.columns.iter().position(|column| {
                        !path.is_empty() && column.path == path && column.separator.is_none()
                    });
                    place.map(Slot::Value).ok_or_else(|| name.to_owned())
                }
            };
            match template.expressions().zip(properties).map(slot).collect::<Result<Vec<_>, _>>() {
                Ok(slots) => {
                    let values = slots
                        .iter()
                        .filter_map(|slot| if let Slot::Value(place) = slot { Some(*place) } else { None });
                    self.keys.extend(values.filter(|place| !self.columns[*place].path.is_empty()));
                    self.template = Some((template.clone(), slots));
                }
                Err(_) if iri.is_none() && self.id.is_some() => {}
                Err(name) => {
                    let name = quoted(&name);
                    return Err(Error::Definition(format!(
                        "its IRIs are made from {name}, so it needs a column with the path [{name}]"
                    )));
                }
            }
        }
        self.keys.sort_unstable();
        self.keys.dedup();
        let is_named = self.template.is_some() || self.id.is_some();
        match (&self.owner, self.definition.columns.iter().find(|column| column.key)) {
            (None, Some(column)) => Err(refusal(column, "has `key`, which is for the parts of an `owner`; name its property in `iri` instead")),
            (None, None) if !is_named => Err(Error::Definition(
                "nothing says which object a row is; give an `iri` such as https://example.org/d/{tag}, set a key for the type, or add a column with the path [\"@id\"]".to_owned(),
            )),
            (Some(_), None) if !is_named => Err(Error::Definition(
                "nothing tells the parts of one owner apart; give an `iri` such as {+owner}/{name}, or give a column \"key\": true".to_owned(),
            )),
            _ => Ok(()),
        }
    }

    /// The type of the objects that hold the rows, if they all have one.
    pub fn listed_class(&self) -> Option<&Iri> {
        self.owner.as_ref().map_or(Some(&self.class), |owner| owner.class.as_ref())
    }
}

impl Column {
    fn language(&self) -> Option<&str> {
        if let Some(Kind::Tagged(language)) = &self.kind { Some(language) } else { None }
    }

    /// Whether the two columns could show the same stored value, so that an edit in one could undo an edit in the
    /// other.
    fn overlaps(&self, other: &Self) -> bool {
        let is_within = |one: &Self, other: &Self| {
            one.companions.iter().all(|companion| other.companions.contains(companion))
        };
        !self.path.is_empty()
            && self.path == other.path
            && self.language() == other.language()
            && (is_within(self, other) || is_within(other, self))
    }

    /// The IRIs of the properties in the column's path, followed by those of its companions.
    pub fn properties(&self) -> impl Iterator<Item = &str> {
        let all = self.path.iter().chain(self.companions.iter().map(|(property, _)| property));
        all.map(|property| property.trim_matches(['<', '>']))
    }
}

/// Checks the rules for a definition that do not depend on the frame.
fn check_form(definition: &TableDefinition) -> Result<(), Error> {
    if !(1..=MAX_COLUMNS).contains(&definition.columns.len()) {
        return Err(Error::Definition(format!("give it 1 to {MAX_COLUMNS} `columns`")));
    }
    if definition.header_row == Some(0) {
        return Err(Error::Definition("`headerRow` counts from 1".to_owned()));
    }
    let mut headers = HashSet::default();
    for column in &definition.columns {
        let ColumnDefinition { header, path, owner, key, datatype, language, link, with, separator } = column;
        let is_identity = owner.is_some() || *path == ["@id"];
        let kinds = [datatype, language, link].into_iter().flatten().count();
        let faults = [
            (folded(header).is_empty() || header.len() > 255, "needs a header of 1 to 255 bytes"),
            (Stamp::is_header(header), "has the header that downloads use for the version; choose another"),
            (
                !headers.insert(folded(header)),
                "has the header of an earlier one, as case and spacing do not count; choose another",
            ),
            (path.is_empty() == owner.is_none(), "needs either a `path` or an `owner`"),
            (path.len() > MAX_STEPS, "has a path of more than 8 properties; shorten it"),
            (
                !is_identity && path.iter().any(|name| name.starts_with('@')),
                "has a keyword in its path; only [\"@id\"] may stand there",
            ),
            (kinds > 1, "has more than one of `datatype`, `language` and `link`; keep one"),
            (
                language.as_deref().is_some_and(|tag| oxilangtag::LanguageTag::parse(tag).is_err()),
                "has a `language` that is no language tag; give one such as en",
            ),
            (
                !with.is_empty() && path.len() < 2,
                "has `with`, which is for a nested node; give a path such as [\"flow\", \"value\"]",
            ),
            (separator.as_deref() == Some(""), "has an empty `separator`; give one such as \"; \""),
            (
                separator.is_some() && (is_identity || *key),
                "says which node a row is, and so cannot have a `separator`",
            ),
            (is_identity && *key, "says which node a row is already; remove its `key`"),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|(has, _)| *has) {
            return Err(refusal(column, fault));
        }
    }
    Ok(())
}

impl Names<'_> {
    fn term(&self, name: &str) -> Result<Iri, String> {
        let iri = self.frame.expand_term(name, self.contexts).filter(|_| !name.is_empty());
        iri.ok_or_else(|| format!("is {}, which is neither an IRI nor a term of the frame's context; define it there, or give its IRI", quoted(name)))
    }

    /// `xsd:` needs no definition in the context.
    fn datatype(&self, name: &str) -> Result<Kind, String> {
        match name.strip_prefix("xsd:") {
            _ if name == "@id" => Ok(Kind::Link),
            Some(local) => self.term(&format!("{XSD}{local}")).map(Kind::Typed),
            None => self.term(name).map(Kind::Typed),
        }
    }

    /// The template for a link's targets, and their type if the column names it.
    fn link(&self, column: &ColumnDefinition) -> Result<Option<(IriTemplate, Option<Iri>)>, Error> {
        let Some(link) = &column.link else { return Ok(None) };
        let (template, class) = if link.contains('{') {
            (
                link.parse::<IriTemplate>()
                    .map_err(|error| refusal(column, format!("has a faulty `link`: {error}")))?,
                None,
            )
        } else {
            let class =
                self.term(link).map_err(|fault| refusal(column, format!("has a `link` that {fault}")))?;
            let keyless = || {
                refusal(
                    column,
                    format!(
                        "links to {}, for which the dataset has no key; set one, or give a template such as https://example.org/d/{{tag}}",
                        quoted(link)
                    ),
                )
            };
            (self.keys.of(&class).ok_or_else(keyless)?.0.clone(), Some(class))
        };
        match template.names().count() {
            1 => Ok(Some((template, class))),
            _ => Err(refusal(
                column,
                "links by a key of several values, and a cell has one; give \"datatype\": \"@id\" in the place of `link`",
            )),
        }
    }

    /// Expands each column's names by building a JSON-LD document with one node per column, and reading it. So the
    /// names mean what they would in an upload, with scoped contexts and coerced types.
    fn expand(&self, definition: &TableDefinition) -> Result<Vec<Expanded>, Error> {
        fn steps(column: &ColumnDefinition) -> &[String] {
            if column.path == ["@id"] {
                &[]
            } else if column.owner.is_some() {
                column.owner.as_slice()
            } else {
                &column.path
            }
        }
        let node_of = |(place, column): (usize, &ColumnDefinition)| {
            let mut node = Json::from(PROBE);
            for (depth, name) in steps(column).iter().enumerate().rev() {
                let with = column.with.clone().into_iter().filter(|_| depth + 1 == column.path.len());
                node = Json::from_iter(with.chain([(name.clone(), node)]));
            }
            let mut node = if node.is_object() { node } else { json!({}) };
            node["@id"] = json!(format!("{PROBE}:{place}"));
            node["@type"] = json!(definition.of_type);
            node
        };
        let mut options = ReadOptions::default();
        options.w3c.expand_context = self.frame.context().cloned();
        let text = Json::from_iter(definition.columns.iter().enumerate().map(node_of)).to_string();
        let mut dataset = Input::read(&text, Format::JsonLd, &options, self.contexts)
            .map_err(|error| {
                Error::Definition(format!("its names cannot be read with the frame's context: {error}"))
            })?
            .dataset;
        dataset.normalize();
        let expanded = |(place, column): (usize, &ColumnDefinition)| {
            let top = dataset.terms.find_iri(&format!("{PROBE}:{place}"));
            match (steps(column).len(), top) {
                (0, _) => Ok(Expanded::default()),
                (length, top) => top.and_then(|top| follow(&dataset, top, length)).filter(|found| found.companions.len() >= column.with.len()).ok_or_else(|| {
                    let names = Vec::from_iter(steps(column).iter().chain(column.with.keys()).map(|name| quoted(name))).join(", ");
                    refusal(column, format!("has the names {names}, and not each is a plain property in the frame's context; define it there, or give its IRI. A list, a map or a reverse property cannot be a column"))
                }),
            }
        };
        definition.columns.iter().enumerate().map(expanded).collect()
    }
}

/// Follows the statements from a column's node to `PROBE`. Returns `None` unless they are a path of `length`
/// properties.
fn follow(dataset: &Dataset, mut node: TermId, length: usize) -> Option<Expanded> {
    let (terms, mut found) = (&dataset.terms, Expanded::default());
    let spelled = |term| terms.spelling(term).to_owned();
    for _ in 1..length {
        let quad = dataset.about(node).iter().find(|quad| terms.is_blank(quad.object))?;
        found.path.push(spelled(quad.predicate));
        node = quad.object;
    }
    for quad in dataset.about(node) {
        let kind = match terms.get(quad.object) {
            Term::Blank => return None,
            _ if terms.as_iri(quad.predicate) == Some(RDF_FIRST) => return None,
            Term::Iri(PROBE) => Some(Kind::Link),
            Term::Literal(literal) if literal.lexical == PROBE => Some(Kind::of(&Term::Literal(literal))),
            _ if length == 1 && terms.as_iri(quad.predicate) == Some(RDF_TYPE) => continue,
            _ => {
                found.companions.push((spelled(quad.predicate), spelled(quad.object)));
                continue;
            }
        };
        found.path.push(spelled(quad.predicate));
        found.kind = kind.filter(|kind| !matches!(kind, Kind::Typed(datatype) if **datatype == *XSD_STRING));
    }
    (found.path.len() == length).then_some(found)
}
