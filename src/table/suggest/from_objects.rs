//! Suggests a table for the stored objects or parts of one type.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashSet;
use serde_json::{Value as Json, json};

use super::unique;
use crate::{
    jsonld::{Contexts, Frame, ShortNames},
    rdf::{
        Canonical, Iri, IriTemplate, Term, local_name, unbracket,
        vocab::{RDF_FIRST, XSD, XSD_STRING},
    },
    syntax::Keys,
    table::{
        Error, TableDefinition,
        definition::ColumnDefinition,
        nodes::{Nodes, TYPE, is_blank},
        value::{Family, Kind},
    },
};

const MAX_COLUMNS: usize = 200;
const MAX_STEPS: usize = 3;

/// Collects the values that the nodes of one type have, in order to suggest a table for them.
pub struct TypeSurvey {
    class: Iri,
    rows: Vec<SurveyedRow>,
    /// The candidates for columns, by path and language.
    places: BTreeMap<(Vec<String>, Option<String>), Place>,
}

struct SurveyedRow {
    node: String,
    /// The owner, and its property that leads to the node.
    owner: Option<(String, String)>,
}

#[derive(Default)]
struct Place {
    /// Each value with its row.
    values: Vec<(usize, String)>,
    is_repeated: bool,
}

impl TypeSurvey {
    pub fn new(class: Iri) -> Self {
        Self { class, rows: Vec::new(), places: BTreeMap::new() }
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn add(&mut self, object: &Iri, content: &Canonical) {
        let (nodes, root) = (Nodes::of(content), format!("<{object}>"));
        let mut rows = Vec::new();
        if nodes.has_type(&root, &self.class) {
            rows.push(SurveyedRow { node: root, owner: None });
        } else {
            for (owner, property, node, _) in content
                .spellings()
                .filter(|(owner, _, node, _)| !is_blank(owner) && nodes.has_type(node, &self.class))
            {
                // A link from one part to another is no ownership.
                if !nodes.has_type(owner, &self.class) {
                    rows.push(SurveyedRow {
                        node: node.to_owned(),
                        owner: Some((owner.to_owned(), property.to_owned())),
                    });
                }
            }
        }
        for row in rows {
            self.walk(&nodes, &row.node, &mut Vec::new());
            self.rows.push(row);
        }
    }

    fn walk(&mut self, nodes: &Nodes<'_>, node: &str, path: &mut Vec<String>) {
        let class = self.class.clone();
        // Parts have a table of their own. Emptying a cell that lists them would turn them into objects.
        let is_own_part =
            |value: &str| nodes.values(value, TYPE).next().is_some() && !nodes.has_type(value, &class);
        for one in nodes
            .about(node)
            .iter()
            .filter(|one| one.property != TYPE && unbracket(one.property) != Some(RDF_FIRST))
        {
            path.push(one.property.to_owned());
            if is_blank(&one.value) {
                // Several nested nodes need a table of their own, and a list fits no cell.
                let is_list =
                    nodes.about(&one.value).iter().any(|own| unbracket(own.property) == Some(RDF_FIRST));
                if path.len() < MAX_STEPS && !is_list && nodes.values(node, one.property).count() == 1 {
                    self.walk(nodes, &one.value, path);
                }
            } else if self.places.len() < 10 * MAX_COLUMNS && !is_own_part(&one.value) {
                let language = if let Kind::Tagged(language) = Kind::of(&Term::from_spelling(&one.value)) {
                    Some(language)
                } else {
                    None
                };
                let (place, row) =
                    (self.places.entry((path.clone(), language)).or_default(), self.rows.len());
                place.is_repeated |= place.values.last().is_some_and(|(last, _)| *last == row);
                place.values.push((row, one.value.to_string()));
            }
            path.pop();
        }
    }

    pub fn table(
        mut self,
        frame: &Frame,
        contexts: &Contexts,
        keys: &Keys,
    ) -> Result<TableDefinition, Error> {
        let names = frame.short_names(contexts);
        let of_type = names.of(&self.class);
        let rows = std::mem::take(&mut self.rows);
        let Some(first) = rows.iter().find(|row| row.owner.is_none()).or(rows.first()) else {
            return Err(Error::Definition(format!(
                "no object and no part of one has the type <{}>; check its name, or suggest the table from a file",
                self.class
            )));
        };
        let (mut columns, mut headers) = (Vec::new(), HashSet::default());
        let owner = first.owner.as_ref().map(|(_, property)| names.of(property.trim_matches(['<', '>'])));
        if owner.is_some() {
            let owners = rows.iter().filter_map(|row| row.owner.as_ref()).map(|(owner, _)| owner.as_str());
            columns.push(ColumnDefinition {
                header: unique("Owner", " ", &mut headers),
                owner: owner.clone(),
                link: common_template(owners),
                ..Default::default()
            });
        }
        let rows =
            Vec::from_iter(rows.iter().enumerate().filter(|(_, row)| row.owner.is_some() == owner.is_some()));
        let (mut iri, mut key) = (
            None,
            Vec::from_iter(
                keys.of(&self.class).into_iter().flat_map(|(_, all)| all).map(|one| format!("<{one}>")),
            ),
        );
        if key.is_empty() {
            let are_named = rows.iter().all(|(_, row)| !is_blank(&row.node));
            let mut candidates = self.places.iter().filter(|((path, language), place)| {
                path.len() == 1 && language.is_none() && !place.is_repeated
            });
            let found = candidates.find_map(|((path, _), place)| {
                let name = names.of(path[0].trim_matches(['<', '>']));
                let template = if are_named { Some(place.template(&rows, &name)?) } else { None };
                place.tells_apart(&rows).then(|| (template, path.clone()))
            });
            match found {
                Some(found) => (iri, key) = found,
                None if are_named => {
                    let link = common_template(rows.iter().map(|(_, row)| row.node.as_str()));
                    columns.push(ColumnDefinition {
                        header: unique("ID", " ", &mut headers),
                        path: vec!["@id".to_owned()],
                        link,
                        ..Default::default()
                    });
                }
                None => {
                    return Err(Error::Definition(
                        "no property tells the parts of one owner apart; give them a name or an IRI"
                            .to_owned(),
                    ));
                }
            }
        }
        let is_keyless = iri.is_none() && keys.of(&self.class).is_none();
        let mut units = self.take_units(&names);
        let mut places = Vec::from_iter(self.places);
        let rank = |path: &[String]| {
            (
                !(path.len() == 1 && key.contains(&path[0])),
                !["label", "name"].contains(&local_name(path[0].trim_matches(['<', '>']))),
            )
        };
        places.sort_by_key(|((path, _), _)| rank(path));
        for ((path, language), place) in places.into_iter().take(MAX_COLUMNS) {
            let unit = units.remove(&path);
            let steps =
                Vec::from_iter(path.iter().map(|property| names.of(property.trim_matches(['<', '>']))));
            let shown = &steps[..steps.len()
                - usize::from(
                    steps.len() > 1 && local_name(path[path.len() - 1].trim_matches(['<', '>'])) == "value",
                )];
            let note = language
                .clone()
                .or(unit.as_ref().map(|unit| unit.text.clone()))
                .map(|note| format!(" ({note})"))
                .unwrap_or_default();
            let header = format!(
                "{:.200}{note:.50}",
                Vec::from_iter(shown.iter().map(|name| in_words(name))).join(" ")
            );
            let is_key = !rank(&path).0;
            let (datatype, link) = place.kind(&names, &first.node);
            columns.push(ColumnDefinition {
                header: unique(&header, " ", &mut headers),
                path: steps,
                key: is_key && is_keyless,
                datatype: datatype.filter(|_| language.is_none() && link.is_none()),
                link,
                language,
                with: unit.map(|unit| (unit.name, unit.value)).into_iter().collect(),
                separator: (place.is_repeated && !is_key).then(|| "; ".to_owned()),
                ..Default::default()
            });
        }
        Ok(TableDefinition { of_type, iri, columns, ..Default::default() })
    }

    /// Finds the nested nodes that have a value and a unit which is the same in every row. Removes those units from the
    /// candidates for columns, and returns them by the path of the value.
    fn take_units(&mut self, names: &ShortNames) -> BTreeMap<Vec<String>, Unit> {
        let (mut units, mut taken) = (BTreeMap::new(), Vec::new());
        for (key @ (path, _), place) in
            self.places.iter().filter(|((path, language), _)| path.len() > 1 && language.is_none())
        {
            let (property, outer) = (path[path.len() - 1].trim_matches(['<', '>']), &path[..path.len() - 1]);
            let mut siblings =
                self.places.iter().filter(|((other, _), _)| other != path && other.starts_with(outer));
            let (Some(((number, _), beside)), None) = (siblings.next(), siblings.next()) else { continue };
            let first = &place.values[0].1;
            let is_fixed = place.values.iter().all(|(_, value)| value == first)
                && beside.values.iter().map(|(row, _)| row).eq(place.values.iter().map(|(row, _)| row));
            let (value, text) = match Term::from_spelling(first) {
                Term::Iri(iri) => (json!({"@id": iri}), local_name(iri).to_owned()),
                Term::Literal(literal) if literal.datatype == XSD_STRING => {
                    (json!(literal.lexical), literal.lexical.into_owned())
                }
                _ => continue,
            };
            if is_fixed
                && number.len() == path.len()
                && local_name(property).to_lowercase().contains("unit")
                && !taken.iter().any(|(other, _)| other == number)
            {
                units.insert(number.clone(), Unit { name: names.of(property), value, text });
                taken.push(key.clone());
            }
        }
        taken.iter().for_each(|key| _ = self.places.remove(key));
        units
    }
}

struct Unit {
    name: String,
    value: Json,
    text: String,
}

impl Place {
    fn of_row(&self, row: usize) -> Option<&str> {
        self.values.binary_search_by_key(&row, |(own, _)| *own).ok().map(|at| self.values[at].1.as_str())
    }

    fn tells_apart(&self, rows: &[(usize, &SurveyedRow)]) -> bool {
        let mut seen = HashSet::default();
        rows.iter()
            .all(|(number, row)| self.of_row(*number).is_some_and(|value| seen.insert((&row.owner, value))))
    }

    /// The template that gives each row its IRI from this value, if there is one.
    fn template(&self, rows: &[(usize, &SurveyedRow)], name: &str) -> Option<IriTemplate> {
        let ending: IriTemplate = "x:{value}".parse().ok()?;
        let start_of = |(number, row): &(usize, &SurveyedRow)| {
            let Term::Literal(literal) = Term::from_spelling(self.of_row(*number)?) else { return None };
            let start =
                unbracket(&row.node)?.strip_suffix(&ending.expand([literal.lexical]).ok()?["x:".len()..])?;
            let after_owner = row.owner.as_ref().and_then(|(owner, _)| start.strip_prefix(unbracket(owner)?));
            Some(after_owner.map_or(start.to_owned(), |rest| format!("{{+owner}}{rest}")))
        };
        let starts = rows.iter().map(start_of).collect::<Option<BTreeSet<_>>>()?;
        format!("{}{{{name}}}", starts.first().filter(|_| starts.len() == 1)?).parse().ok()
    }

    /// The column's datatype, and its template if the values are links. Where it can, the template also covers the IRI
    /// `some_row`, so that it is not tied to the few targets that exist today.
    fn kind(&self, names: &ShortNames, some_row: &str) -> (Option<String>, Option<String>) {
        let values = || self.values.iter().map(|(_, value)| value.as_str());
        let datatype = |value| {
            if let Term::Literal(literal) = Term::from_spelling(value) {
                Some(literal.datatype)
            } else {
                None
            }
        };
        let all = Vec::from_iter(BTreeSet::from_iter(values().map(datatype)));
        let are_numbers = all.iter().all(|one| one.is_some_and(|one| Family::of(one).is_number()));
        // JSON gives a quantity an integer or a double, as it happens to be whole or not.
        let is_measured = are_numbers && all.len() > 1;
        let folder = some_row.rsplitn(3, '/').last().unwrap_or_default().trim_start_matches('<');
        let is_below = |template: &str| template.starts_with(folder);
        match all[..] {
            [None] => (
                Some("@id".to_owned()),
                common_template(values().chain([some_row]))
                    .filter(|wide| is_below(wide))
                    .or_else(|| common_template(values())),
            ),
            _ if is_measured => (Some("xsd:decimal".to_owned()), None),
            [Some(only)] if only != XSD_STRING => (
                Some(only.strip_prefix(XSD).map_or_else(|| names.of(only), |name| format!("xsd:{name}"))),
                None,
            ),
            _ => (None, None),
        }
    }
}

/// A template whose key is what follows the last `/`, `#` or `:` that all the IRIs share.
fn common_template<'a>(mut spellings: impl Iterator<Item = &'a str> + Clone) -> Option<String> {
    let first = unbracket(spellings.next()?)?;
    let shared = |other: &str| {
        first.bytes().zip(other.bytes().skip(1)).take_while(|(one, other)| one == other).count()
    };
    let length = first.floor_char_boundary(spellings.clone().map(shared).min().unwrap_or(first.len()));
    let start = &first[..=first[..length].rfind(['/', '#', ':'])?];
    let is_nested = spellings
        .chain([first])
        .any(|iri| iri.trim_matches(['<', '>'])[start.len()..].contains(['/', '#', ':']));
    let template = format!("{start}{{{}key}}", if is_nested { "+" } else { "" });
    (!start.ends_with("//")
        && !["http:", "https:", "urn:", "http"].contains(&start)
        && template.parse::<IriTemplate>().is_ok())
    .then_some(template)
}

/// `ratedFlow` as `Rated flow`.
fn in_words(name: &str) -> String {
    let (mut words, mut was_lower) = (String::new(), false);
    for character in local_name(name).chars() {
        match character {
            _ if words.is_empty() => words.extend(character.to_uppercase()),
            '_' => words.push(' '),
            _ if was_lower && character.is_uppercase() => {
                words.extend([' '].into_iter().chain(character.to_lowercase()))
            }
            _ => words.push(character),
        }
        was_lower = character.is_lowercase();
    }
    words
}
