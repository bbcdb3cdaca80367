//! Expanding a JSON object: finding its context, and deciding what kind of object it is.

use super::{
    Arity, Content, Context, Entries, Expander, Item, List, Node, Position, Value, describe, keyword,
};
use crate::jsonld::{
    Error, Json, WarningCode,
    context::{Direction, Scope, has_scheme, is_blank, is_keyword, wrong},
    limits::deeper,
    warning::quoted,
};
use crate::rdf::check_absolute;

/// The entries of an object that have been expanded so far.
#[derive(Default)]
pub(super) struct Draft<'a> {
    pub node: Node<'a>,
    /// The keywords met, to find one that is given twice through aliases.
    pub keywords: Vec<&'static str>,
    pub value: Option<&'a Json<'a>>,
    pub language: Option<&'a str>,
    pub direction: Option<Direction>,
    /// The items of `@list` or `@set`, and the arity of the latter.
    pub members: Option<(Vec<Item<'a>>, Arity)>,
    /// Whether `@type` was anything but one string.
    pub has_type_array: bool,
}

/// What holds for all entries of one object.
#[derive(Clone, Copy)]
pub(super) struct Setting<'s, 'a> {
    pub active: &'s Context,
    /// The context before those of the object's types, in which the types themselves expand.
    pub for_types: &'s Context,
    pub position: Position<'a>,
}

impl<'a> Expander<'a, '_> {
    /// Steps 7 to 20.
    pub(super) fn object(
        &mut self,
        outer: &Context,
        position: Position<'a>,
        json: &'a Json<'a>,
        entries: Entries<'a>,
        out: &mut Vec<Item<'a>>,
    ) -> Result<Arity, Error> {
        let has = |wanted| entries.iter().any(|(key, _)| keyword(outer, key) == Some(wanted));
        let start = match &outer.previous {
            Some(previous) if !(position.from_map || has("@value") || (entries.len() == 1 && has("@id"))) => {
                previous
            }
            _ => outer,
        };
        let scoped = match outer.has_scoped_terms().then(|| outer.term(position.property)).flatten() {
            Some(term) => self.processor.scoped(start, term, Scope::Property)?,
            None => start.clone(),
        };
        let for_types = self.embedded(scoped, json)?;
        let active = self.with_types(&for_types, entries)?;

        let (mut draft, outer_place) = (Draft::default(), self.place.clone());
        self.entries(Setting { active: &active, for_types: &for_types, position }, entries, &mut draft)?;
        let arity = self.finish(draft, position, out)?;
        self.place = outer_place;
        Ok(arity)
    }

    /// Step 11.
    fn with_types(&mut self, active: &Context, entries: Entries<'a>) -> Result<Context, Error> {
        if !active.has_scoped_terms() {
            return Ok(active.clone());
        }
        let mut scoped = Vec::new();
        for (key, types) in entries.iter().filter(|(key, _)| keyword(active, key) == Some("@type")) {
            let terms = types
                .as_slice()
                .iter()
                .filter_map(Json::as_str)
                .filter_map(|name| Some((name, active.term(name)?)));
            scoped.extend(
                terms.filter(|(_, term)| term.context.is_some()).map(|(name, term)| ((key, name), term)),
            );
        }
        scoped.sort_by_key(|(order, _)| *order);
        scoped
            .into_iter()
            .try_fold(active.clone(), |result, (_, term)| self.processor.scoped(&result, term, Scope::Type))
    }

    /// Steps 13 and 14. The `@id` is taken first, so that messages about the rest can name it.
    fn entries(
        &mut self,
        setting: Setting<'_, 'a>,
        entries: Entries<'a>,
        draft: &mut Draft<'a>,
    ) -> Result<(), Error> {
        let id = entries.iter().position(|(key, _)| keyword(setting.active, key) == Some("@id"));
        draft.node.properties.reserve(entries.len() - usize::from(id.is_some()));
        for at in id.into_iter().chain((0..entries.len()).filter(|at| Some(*at) != id)) {
            let (key, value) = &entries[at];
            // No context can define a keyword, but `@type` may have a definition that says nothing here.
            let term = if is_keyword(key) { None } else { setting.active.term(key) };
            let meaning = term.and_then(|term| term.iri.as_deref()).unwrap_or(key);
            if !(meaning.starts_with('@') && self.keyword(setting, key, meaning, value, draft)?) {
                self.property(setting.active, key, term, value, &mut draft.node)?;
            }
        }
        Ok(())
    }

    /// Step 14.2.
    pub(super) fn nest(
        &mut self,
        setting: Setting<'_, 'a>,
        key: &'a str,
        value: &'a Json<'a>,
        draft: &mut Draft<'a>,
    ) -> Result<(), Error> {
        let active = match setting.active.term(key) {
            Some(term) => self.processor.scoped(setting.active, term, Scope::Property)?,
            None => setting.active.clone(),
        };
        for nested in value.as_slice() {
            let is_value = |entries: &Entries<'_>| {
                entries.iter().any(|(key, _)| keyword(&active, key) == Some("@value"))
            };
            let entries = nested.as_object().filter(|entries| !is_value(entries)).ok_or_else(|| {
                wrong(
                    "invalid @nest value",
                    &format!("the value of {}", quoted(key)),
                    "an object of properties",
                    nested,
                )
            })?;
            if nested.get("@context").is_some() {
                self.ignore_keyword("@context", "an object under @nest");
            }
            deeper(|| self.entries(Setting { active: &active, ..setting }, entries, draft))?;
        }
        Ok(())
    }

    /// Steps 15 to 19.
    fn finish(
        &mut self,
        mut draft: Draft<'a>,
        position: Position<'a>,
        out: &mut Vec<Item<'a>>,
    ) -> Result<Arity, Error> {
        let has_only = |allowed: &[&str]| {
            draft.node.properties.is_empty()
                && draft.node.reverse.is_empty()
                && draft.keywords.iter().all(|keyword| allowed.contains(keyword))
        };
        let item = if let Some(json) = draft.value {
            let is_typed = draft.node.types.is_some();
            let allowed: &[_] = if is_typed {
                &["@value", "@index", "@type"]
            } else {
                &["@value", "@index", "@language", "@direction"]
            };
            if !has_only(allowed) {
                let detail = format!(
                    "beside the @value {} there may only be @index, and either @type or @language and @direction",
                    json.excerpt()
                );
                return Err(Error::syntax("invalid value object", detail));
            }
            let Some(value) = self.value_object(draft, json)? else { return Ok(Arity::Null) };
            Item::Value(value)
        } else if draft.members.is_some() {
            let is_list = has_only(&["@list", "@index"]);
            if !is_list && !has_only(&["@set", "@index"]) {
                return Err(Error::syntax(
                    "invalid set or list object",
                    "beside @list or @set there may only be @index",
                ));
            }
            let (items, arity) = draft.members.take().unwrap_or((Vec::new(), Arity::Null));
            if !is_list {
                if let Some(index) = draft.node.index {
                    self.drop_index(index);
                }
                out.extend(items);
                return Ok(arity);
            }
            Item::List(List { items, index: draft.node.index })
        } else {
            let is_only_language = draft.language.is_some() && has_only(&["@language"]);
            for (keyword, given) in
                [("@language", draft.language.is_some()), ("@direction", draft.direction.is_some())]
            {
                if given {
                    self.ignore_keyword(keyword, "an object without @value");
                }
            }
            if is_only_language {
                return Ok(Arity::Null);
            }
            Item::Node(Box::new(draft.node))
        };
        if position.is_free() && !self.is_frame {
            match &item {
                Item::Node(node) if !node.is_reference() || node.index.is_some() => {}
                Item::Node(node) if node.id.is_none() => return Ok(Arity::Null),
                _ => {
                    self.drop_free(&describe(&item));
                    return Ok(Arity::Null);
                }
            }
        }
        out.push(item);
        Ok(Arity::Single)
    }

    /// Steps 13.4.7 and 15.2 to 15.5. `None` for a null.
    fn value_object(&mut self, draft: Draft<'a>, json: &'a Json<'a>) -> Result<Option<Value<'a>>, Error> {
        let Draft { node, language, direction, has_type_array, .. } = draft;
        let datatype = node.types.and_then(|mut types| types.pop());
        if datatype.as_deref() == Some("@json") && !has_type_array {
            return Ok(Some(Value { index: node.index, ..Value::plain(Content::Json(json)) }));
        }
        if json.is_null() {
            return Ok(None);
        }
        let content = Content::scalar(json).ok_or_else(|| {
            wrong("invalid value object value", "@value", "a string, number or boolean", json)
        })?;
        if language.is_some() && !matches!(content, Content::String(_)) {
            return Err(wrong(
                "invalid language-tagged value",
                "a @value with a @language",
                "a string",
                json,
            ));
        }
        let refuse = |fault| {
            Err(Error::syntax(
                "invalid typed value",
                format!("the @type of the value {} {fault}", json.excerpt()),
            ))
        };
        match datatype.as_deref() {
            _ if has_type_array => return refuse("must be a single IRI".to_owned()),
            Some(iri) if iri.len() > self.limits.iri_bytes => self.limits.check_iri(iri)?,
            Some(iri) if check_absolute(iri).is_ok() => {}
            Some(iri) if is_blank(iri) || iri.starts_with('@') || oxiri::IriRef::parse(iri).is_err() => {
                return refuse(format!("must be an IRI, not {}", quoted(iri)));
            }
            Some(iri) if !has_scheme(iri) => return Err(Error::RelativeIri { iri: iri.to_owned() }),
            _ => {}
        }
        Ok(Some(Value {
            content,
            datatype,
            language: language.map(super::Text::Borrowed),
            direction,
            index: node.index,
        }))
    }

    pub(super) fn ignore_keyword(&mut self, keyword: &str, within: &str) {
        self.warn(WarningCode::KeywordIgnored, keyword, || {
            format!("{keyword} has no meaning in {within}, so it was ignored")
        });
    }

    pub(super) fn drop_index(&mut self, index: &str) {
        self.warn(WarningCode::IndexDropped, "", || {
            format!("the @index {} has no place in a statement, so it was not stored", quoted(index))
        });
    }
}
