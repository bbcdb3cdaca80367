//! Entries whose key is a property (steps 13.3 and 13.5 to 13.14), with the maps that containers allow.

use std::sync::Arc;

use super::{
    Arity, Content, Context, Entries, Expander, Item, Node, Position, Text, Value, describe, keyword,
};
use crate::jsonld::{
    Error, Json, NoneKeys,
    context::{Container, Scope, TermDefinition, has_keyword_form, wrong},
    warning::quoted,
};

impl<'a> Node<'a> {
    pub(super) fn add_reverse(&mut self, property: Text<'a>, items: Vec<Item<'a>>) -> Result<(), Error> {
        // A frame's flags pass through here too.
        if let Some(other) =
            items.iter().find(|item| !matches!(item, Item::Node(_)) && !property.starts_with('@'))
        {
            let detail = format!(
                "the reverse of {} can only lead to nodes, not to {}",
                quoted(&property),
                describe(other)
            );
            return Err(Error::syntax("invalid reverse property value", detail));
        }
        self.reverse.push((property, items));
        Ok(())
    }
}

impl<'a> Expander<'a, '_> {
    pub(super) fn property(
        &mut self,
        active: &Context,
        key: &'a str,
        term: Option<&Arc<TermDefinition>>,
        value: &'a Json<'a>,
        node: &mut Node<'a>,
    ) -> Result<(), Error> {
        let property = match term {
            Some(term) => term.iri.as_ref().map(|iri| self.shared(iri)).transpose()?,
            None if has_keyword_form(key) => None,
            None => Some(self.non_term(active, key, false, true)?).filter(|iri| iri.contains(':')),
        };
        let Some(property) = property else {
            self.drop_undefined(key, term.is_some());
            return Ok(());
        };
        // The key is looked up again for each value.
        self.limits.check_iri(key)?;
        let container = term.map_or(Container::NONE, |term| term.container);
        let keyed = Container::INDEX | Container::ID;
        let mut items = Vec::with_capacity(value.as_slice().len());
        let arity = match (term, value) {
            (Some(term), _) if term.type_mapping.as_deref() == Some("@json") => {
                items.push(Item::Value(Value::plain(Content::Json(value))));
                Arity::Single
            }
            (Some(term), Json::Object(entries)) if container.has(Container::LANGUAGE) => {
                self.language_map(active, term, entries, &mut items)?;
                Arity::Array
            }
            (Some(term), Json::Object(entries)) if container.has(keyed | Container::TYPE) => {
                self.map(active, key, term, entries, &mut items)?;
                Arity::Array
            }
            // The usual case, in which the term need not be looked up again.
            _ => match Content::scalar(value).filter(|_| term.is_none_or(|term| term.context.is_none())) {
                Some(content) => {
                    items.push(self.value(active, term, content)?);
                    Arity::Single
                }
                None => self.element(active, Position::under(key), value, &mut items)?,
            },
        };
        if arity == Arity::Null {
            return Ok(());
        }
        if container.has(Container::LIST) && !(arity == Arity::Single && matches!(items[..], [Item::List(_)]))
        {
            items = vec![Item::list(items)];
        }
        if container.has(Container::GRAPH) && !container.has(keyed) {
            items = items.into_iter().map(Item::into_graph).collect();
        }
        if term.is_some_and(|term| term.reverse) {
            return node.add_reverse(property, items);
        }
        node.properties.push((property, items));
        Ok(())
    }

    /// Step 13.8: an index, id or type map.
    fn map(
        &mut self,
        active: &Context,
        key: &'a str,
        term: &TermDefinition,
        entries: Entries<'a>,
        out: &mut Vec<Item<'a>>,
    ) -> Result<(), Error> {
        let (container, scoped) = (term.container, self.context_of_keys(active, term)?);
        let outer = active.previous.as_ref().filter(|_| !container.has(Container::INDEX)).unwrap_or(active);
        for (index, values) in entries {
            let context = match outer.term(index).filter(|_| container.has(Container::TYPE)) {
                Some(type_term) => self.processor.scoped(outer, type_term, Scope::Type)?,
                None => outer.clone(),
            };
            let is_none = means_none(active, &scoped, index);
            for mut item in
                self.items(&context, Position { from_map: true, ..Position::under(key) }, values)?
            {
                if container.has(Container::GRAPH) && !item.is_graph() {
                    item = item.into_graph();
                }
                if !is_none {
                    self.add_map_key(active, term, index, &mut item)?;
                }
                out.push(item);
            }
        }
        Ok(())
    }

    /// Steps 13.8.3.7.2 to 13.8.3.7.5.
    fn add_map_key(
        &mut self,
        active: &Context,
        term: &TermDefinition,
        key: &'a str,
        item: &mut Item<'a>,
    ) -> Result<(), Error> {
        self.count(key)?;
        if term.container.has(Container::INDEX) && term.index.is_none() {
            if *item.index_mut().get_or_insert(key) != key {
                self.drop_index(key);
            }
            return Ok(());
        }
        let Item::Node(node) = item else {
            let detail =
                format!("the key {} of a map can only describe a node, not {}", quoted(key), describe(item));
            return Err(Error::syntax("invalid value object", detail));
        };
        if let Some(name) = &term.index {
            self.limits.check_iri(name)?;
            let value = self.value(active, active.term(name), Content::String(key))?;
            match active.expand_iri(name, false, true) {
                Some(property) => {
                    self.count_iri(&property)?;
                    self.memory.grow(property.len())?;
                    node.properties.insert(0, (Text::Shared(property.into()), vec![value]));
                }
                None => self.drop_index(key),
            }
        } else if term.container.has(Container::TYPE) {
            let name = self.reference(active, key, true)?;
            node.types.get_or_insert_default().insert(0, name);
        } else {
            let id = self.reference(active, key, false)?;
            if **node.id.get_or_insert_with(|| id.clone()) != *id {
                self.drop_index(key);
            }
        }
        Ok(())
    }

    /// Step 13.7.
    fn language_map(
        &mut self,
        active: &Context,
        term: &TermDefinition,
        entries: Entries<'a>,
        out: &mut Vec<Item<'a>>,
    ) -> Result<(), Error> {
        let direction = term.direction.unwrap_or(active.direction);
        let scoped = self.context_of_keys(active, term)?;
        for (tag, values) in entries {
            let language = (!means_none(active, &scoped, tag)).then_some(Text::Borrowed(tag));
            for value in values.as_slice().iter().filter(|value| !value.is_null()) {
                self.count(language.as_deref().unwrap_or_default())?;
                let text = value.as_str().ok_or_else(|| {
                    wrong("invalid language map value", "a value in a language map", "a string", value)
                })?;
                out.push(Item::Value(Value {
                    language: language.clone(),
                    direction,
                    ..Value::plain(Content::String(text))
                }));
            }
        }
        Ok(())
    }

    /// The context in which a key of the term's map can also be an alias of `@none`.
    fn context_of_keys(&mut self, active: &Context, term: &TermDefinition) -> Result<Context, Error> {
        match self.none_keys {
            NoneKeys::ScopedAliases => self.processor.scoped(active, term, Scope::Property),
            NoneKeys::Standard => Ok(active.clone()),
        }
    }
}

fn means_none(active: &Context, scoped: &Context, key: &str) -> bool {
    [active, scoped].into_iter().any(|context| keyword(context, key) == Some("@none"))
}
