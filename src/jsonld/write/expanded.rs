//! Node objects as the text of JSON-LD's expanded form, which has no context.

use std::borrow::Cow;

use crate::jsonld::{
    Json,
    compact::{Item, Node, Property},
};

/// Its recursion is as deep as the layout nests.
pub fn json<'a>(item: &'a Item<'a>) -> Json<'a> {
    let entries = match item {
        Item::Node(node) => node_entries(node),
        Item::List(list) => vec![("@list".into(), array(&list.items))],
        Item::Value(value) => {
            let keywords = [("@type", value.stated_datatype()), ("@language", value.language)];
            let stated = keywords.into_iter().filter_map(|(key, text)| Some((key.into(), text?.into())));
            [("@value".into(), value.spelled_out())].into_iter().chain(stated).collect()
        }
        Item::Null => return Json::Null,
    };
    Json::Object(entries)
}

fn array<'a>(items: &'a [Item<'a>]) -> Json<'a> {
    Json::Array(items.iter().map(json).collect())
}

fn property_entries<'a>(properties: &'a [Property<'a>]) -> impl Iterator<Item = (Cow<'a, str>, Json<'a>)> {
    properties.iter().map(|(iri, values)| ((*iri).into(), array(values)))
}

fn node_entries<'a>(node: &'a Node<'a>) -> Vec<(Cow<'a, str>, Json<'a>)> {
    let mut entries = Vec::from_iter(node.id.as_deref().map(|id| ("@id".into(), id.into())));
    if !node.types.is_empty() {
        entries
            .push(("@type".into(), Json::Array(node.types.iter().map(|iri| iri.as_ref().into()).collect())));
    }
    entries.extend(property_entries(&node.properties));
    if !node.reverse.is_empty() {
        entries.push(("@reverse".into(), Json::Object(property_entries(&node.reverse).collect())));
    }
    entries.extend(node.graph.as_deref().map(|nodes| ("@graph".into(), array(nodes))));
    entries
}
