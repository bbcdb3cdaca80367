//! Term selection (JSON-LD 1.1 API, 4.4 and 6.2, step 4), as a ranking of an IRI's terms.

use super::{Item, Value, inverse::Term, item::NodeView};
use crate::{
    jsonld::context::{ActiveContext, Container, Direction, TermDefinition},
    rdf::vocab::XSD_STRING,
};

/// What a value wants of the term that it is written under.
#[derive(Default)]
pub struct Wanted<'a> {
    /// The containers that can hold it, best first.
    containers: Vec<Container>,
    reverse: bool,
    /// The type mappings that suit it, best first.
    types: [Option<&'a str>; 2],
    /// Its language and direction, if it needs no type.
    text: Option<(Option<&'a str>, Option<Direction>)>,
    /// A type mapping that holds it too, although the specification never selects it: `xsd:string` for a plain
    /// string, and `@vocab` for a node with no id. Without it, a document would not come back with its keys.
    last_resort: Option<&'static str>,
    /// An empty list suits any mapping.
    is_empty_list: bool,
}

impl<'a> Wanted<'a> {
    /// For an IRI that is no key: a type, a datatype or a value.
    pub fn mention() -> Self {
        let mut wanted = Self { types: [Some("@id"), None], ..Self::default() };
        wanted.containers.reserve(8);
        wanted.allow([Container::ID, Container::TYPE]);
        wanted.containers.extend([Container::SET, Container::NONE]);
        wanted.allow([Container::INDEX]);
        wanted
    }

    /// `reverse` asks for a reverse term.
    pub fn of(item: &'a Item<'a>, active: &ActiveContext, reverse: bool) -> Self {
        let mut wanted = Self { reverse, containers: Vec::with_capacity(16), ..Self::default() };
        let has_index = item.index().is_some();
        let graph = match item {
            Item::Node(node) => NodeView::of(node).as_graph().filter(|_| !reverse).map(|_| node),
            _ => None,
        };
        if has_index && graph.is_none() {
            wanted.allow([Container::INDEX]);
        }
        match item {
            Item::Node(node) => {
                let is_term = node.id.as_ref().map(|id| active.plain_term(id).is_some());
                wanted.types = match is_term {
                    Some(true) => [Some("@vocab"), Some("@id")],
                    Some(false) => [Some("@id"), Some("@vocab")],
                    None => [Some("@id"), None],
                };
                wanted.last_resort = Some("@vocab");
                match graph {
                    Some(_) => wanted.allow_graph(has_index, node.id.is_some()),
                    None => wanted.allow([Container::ID, Container::TYPE]),
                }
            }
            Item::Value(value) => {
                wanted.suit(value);
                if !has_index && (value.language.is_some() || value.direction.is_some()) {
                    wanted.allow([Container::LANGUAGE]);
                }
            }
            Item::List(list) => {
                wanted.containers.extend((!has_index).then_some(Container::LIST));
                wanted.suit_all(&list.items);
            }
            Item::Null => wanted.types[0] = Some("@id"),
        }
        wanted.containers.extend((!matches!(item, Item::List(_))).then_some(Container::SET));
        wanted.containers.push(Container::NONE);
        if !has_index && !matches!(item, Item::Null) {
            wanted.allow([Container::INDEX]);
            wanted.allow(matches!(item, Item::Value(_)).then_some(Container::LANGUAGE));
        }
        wanted
    }

    /// Adds containers, each followed by its form with `@set`.
    fn allow(&mut self, containers: impl IntoIterator<Item = Container>) {
        self.containers
            .extend(containers.into_iter().flat_map(|container| [container, container | Container::SET]));
    }

    /// Step 4.8.
    fn allow_graph(&mut self, has_index: bool, has_id: bool) {
        let (by_index, by_id) = (Container::GRAPH | Container::INDEX, Container::GRAPH | Container::ID);
        self.allow(has_index.then_some(by_index));
        self.allow(has_id.then_some(by_id));
        self.allow([Container::GRAPH]);
        self.containers.push(Container::SET);
        self.allow([by_index, by_id, Container::INDEX]);
    }

    fn suit(&mut self, value: &Value<'a>) {
        self.types[0] = value.datatype;
        self.last_resort = value.is_xsd_string.then_some(XSD_STRING);
        self.text = value.stated_datatype().is_none().then_some((value.language, value.direction));
    }

    /// Step 4.7: what all the items of a list have in common.
    fn suit_all(&mut self, items: &'a [Item<'a>]) {
        let mut each = items.iter().map(|item| {
            let mut wanted = Self::default();
            match item {
                Item::Value(value) => wanted.suit(value),
                _ => wanted.types[0] = Some("@id"),
            }
            (wanted.types[0], wanted.text)
        });
        self.is_empty_list = items.is_empty();
        if items.iter().all(|item| matches!(item, Item::Value(value) if value.is_xsd_string)) {
            self.last_resort = Some(XSD_STRING);
        } else if items.iter().all(|item| matches!(item, Item::Node(_))) {
            self.last_resort = Some("@vocab");
        }
        let first = each.next().unwrap_or_default();
        (self.types[0], self.text) = each.fold(first, |common, (datatype, text)| {
            (common.0.filter(|_| common.0 == datatype), common.1.filter(|_| common.1 == text))
        });
    }

    /// The best of `terms` that is `usable`. Of equally good ones the first wins.
    pub fn select<'t>(
        &self,
        active: &ActiveContext,
        terms: &'t [Term],
        usable: impl Fn(&Term) -> bool,
    ) -> Option<&'t Term> {
        let ranked = terms.iter().filter_map(|term| {
            let container = self.containers.iter().position(|container| *container == term.1.container)?;
            let mapping = self.rank_mapping(active, &term.1);
            let is_last_resort = mapping.is_none()
                && self.last_resort.is_some()
                && !term.1.reverse
                && !self.reverse
                && term.1.type_mapping.as_deref() == self.last_resort;
            ((mapping.is_some() || is_last_resort) && usable(term))
                .then_some(((is_last_resort, container, mapping), term))
        });
        ranked.min_by_key(|(rank, _)| *rank).map(|(_, term)| term)
    }

    /// The place of the term's type or language among the preferred values (steps 4.14 to 4.19).
    fn rank_mapping(&self, active: &ActiveContext, term: &TermDefinition) -> Option<usize> {
        const SAME_TEXT: usize = 2;
        const UNMAPPED: usize = 3;
        const ANY_TYPE: usize = 4;
        const SAME_DIRECTION: usize = 5;
        if term.reverse != self.reverse {
            return None;
        }
        if self.reverse || self.is_empty_list {
            return Some(0);
        }
        match term.type_mapping.as_deref() {
            Some("@none") => return Some(ANY_TYPE),
            Some(mapping) => return self.types.iter().position(|wanted| *wanted == Some(mapping)),
            None => {}
        }
        let is_text = |language: Option<&str>, direction| {
            self.text.is_some_and(|text| same_language(text.0, language) && text.1 == direction)
        };
        let (language, direction) = (term.language.as_ref().map(Option::as_deref), term.direction);
        match (language, direction) {
            (None, None) => {
                let has_default = active.language.is_some() || active.direction.is_some();
                let is_default = has_default && is_text(active.language.as_deref(), active.direction);
                Some(if is_default { SAME_TEXT } else { UNMAPPED })
            }
            (None, Some(None)) => self.text.map(|_| UNMAPPED),
            _ if is_text(language.flatten(), direction.flatten()) => Some(SAME_TEXT),
            (None | Some(None), Some(Some(direction))) => {
                self.text.filter(|text| text.1 == Some(direction)).map(|_| SAME_DIRECTION)
            }
            _ => None,
        }
    }
}

pub fn same_language(a: Option<&str>, b: Option<&str>) -> bool {
    match (a, b) {
        (Some(a), Some(b)) => a.eq_ignore_ascii_case(b),
        _ => a.is_none() && b.is_none(),
    }
}
