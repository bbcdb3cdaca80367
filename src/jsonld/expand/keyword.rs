//! Entries whose key is a keyword (step 13.4), and their wider forms in a frame.

use std::borrow::Cow;

use super::{
    Arity, Content, Expander, Item, Position, Text, Value, describe,
    object::{Draft, Setting},
    tree::string,
};
use crate::jsonld::{
    Error, Json,
    context::{direction, is_keyword, wrong},
    warning::quoted,
};

/// The keywords that mean something in a node, value, list or set object.
const OF_OBJECTS: [&str; 11] = [
    "@id",
    "@type",
    "@value",
    "@language",
    "@graph",
    "@list",
    "@set",
    "@index",
    "@direction",
    "@reverse",
    "@included",
];
const OF_FRAMING: [&str; 5] = ["@default", "@embed", "@explicit", "@omitDefault", "@requireAll"];

impl<'a> Expander<'a, '_> {
    /// Expands an entry whose key stands for `meaning`. False if that is no keyword after all.
    pub(super) fn keyword(
        &mut self,
        setting: Setting<'_, 'a>,
        key: &'a str,
        meaning: &str,
        value: &'a Json<'a>,
        draft: &mut Draft<'a>,
    ) -> Result<bool, Error> {
        if self.is_frame && OF_FRAMING.contains(&key) {
            let items = self.framing_keyword(setting, key, value)?;
            draft.node.properties.push((Text::Borrowed(key), items));
            return Ok(true);
        }
        if !is_keyword(meaning) || meaning == "@context" {
            return Ok(meaning == "@context");
        }
        if setting.position.property == "@reverse" {
            let detail = format!("@reverse may only hold properties, and {} is a keyword", quoted(key));
            return Err(Error::syntax("invalid reverse property map", detail));
        }
        match OF_OBJECTS.into_iter().find(|keyword| *keyword == meaning) {
            None if meaning == "@nest" => self.nest(setting, key, value, draft)?,
            None => self.ignore_keyword(meaning, "an object outside @context"),
            Some(keyword) => {
                if !draft.keywords.contains(&keyword) {
                    draft.keywords.push(keyword);
                } else if matches!(keyword, "@type" | "@included") {
                    draft.has_type_array |= keyword == "@type";
                } else {
                    let detail = format!("{} gives an object its second {keyword}", quoted(key));
                    return Err(Error::syntax("colliding keywords", detail));
                }
                if self.is_frame && matches!(keyword, "@id" | "@type" | "@value" | "@language" | "@direction")
                {
                    self.pattern(setting, keyword, value, draft)?;
                } else {
                    self.entry(setting, keyword, value, draft)?;
                }
            }
        }
        Ok(true)
    }

    fn entry(
        &mut self,
        Setting { active, for_types, position }: Setting<'_, 'a>,
        keyword: &str,
        value: &'a Json<'a>,
        draft: &mut Draft<'a>,
    ) -> Result<(), Error> {
        let text = |code| value.as_str().ok_or_else(|| wrong(code, keyword, "a string", value));
        let node = &mut draft.node;
        match keyword {
            "@id" => {
                let id = self.reference(active, text("invalid @id value")?, false)?;
                if !id.starts_with("_:") || self.place.is_none() {
                    self.place = Some(id.clone());
                }
                node.id = Some(id);
            }
            "@type" => {
                draft.has_type_array |= value.as_str().is_none();
                let types = node.types.get_or_insert_default();
                for name in value.as_slice() {
                    let name = name
                        .as_str()
                        .ok_or_else(|| wrong("invalid type value", "a @type", "a string", name))?;
                    types.push(self.reference(for_types, name, true)?);
                }
            }
            "@value" => draft.value = Some(value),
            "@language" => draft.language = Some(text("invalid language-tagged string")?),
            "@direction" => draft.direction = direction(value)?,
            "@index" => node.index = Some(text("invalid @index value")?),
            "@graph" => node.graph = Some(self.items(active, Position::under("@graph"), value)?),
            "@included" => {
                let items = self.items(active, Position::under("@included"), value)?;
                if let Some(other) = items.iter().find(|item| !matches!(item, Item::Node(_))) {
                    let detail = format!("@included may only hold nodes, not {}", describe(other));
                    return Err(Error::syntax("invalid @included value", detail));
                }
                node.included.get_or_insert_default().extend(items);
            }
            "@list" if position.is_free() => self.drop_free(&format!("the list {}", value.excerpt())),
            "@list" => {
                let position = Position { in_list: true, ..Position::under(position.property) };
                draft.members = Some((self.items(active, position, value)?, Arity::Array));
            }
            "@set" => {
                let mut items = Vec::new();
                let arity = self.element(active, Position::under(position.property), value, &mut items)?;
                draft.members = Some((items, arity));
            }
            _ => {
                if value.as_object().is_none() {
                    return Err(wrong("invalid @reverse value", "@reverse", "an object", value));
                }
                if let Some(Item::Node(inner)) = self.items(active, Position::under("@reverse"), value)?.pop()
                {
                    node.properties.extend(inner.reverse);
                    for (property, items) in inner.properties {
                        node.add_reverse(property, items)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// In a frame these keywords take several values, or `{}` for any.
    fn pattern(
        &mut self,
        setting: Setting<'_, 'a>,
        keyword: &'static str,
        value: &'a Json<'a>,
        draft: &mut Draft<'a>,
    ) -> Result<(), Error> {
        let mut pattern = Vec::new();
        for choice in value.as_slice() {
            let default = choice.get("@default").and_then(Json::as_str);
            pattern.push(match (keyword, choice, default) {
                ("@value", ..) => choice.to_static(),
                (_, Json::Object(entries), _) if entries.is_empty() => Json::Object(Vec::new()),
                ("@id", Json::String(id), _) => string(&self.reference(setting.active, id, false)?),
                ("@type", Json::String(name), _) => string(&self.reference(setting.for_types, name, true)?),
                ("@type", _, Some(name)) => {
                    let name = string(&self.reference(setting.for_types, name, true)?);
                    Json::Object(vec![(Cow::Borrowed("@default"), name)])
                }
                ("@language", Json::String(tag), _) => tag.to_ascii_lowercase().into(),
                ("@direction", ..) => {
                    direction(choice)?.map_or(Json::Null, |direction| direction.as_str().into())
                }
                _ => {
                    let code = match keyword {
                        "@id" => "invalid @id value",
                        "@type" => "invalid type value",
                        _ => "invalid language-tagged string",
                    };
                    return Err(wrong(code, keyword, "a string, an array of strings or {}", choice));
                }
            });
        }
        match draft.node.patterns.iter_mut().find(|(known, _)| *known == keyword) {
            Some((_, known)) => known.extend(pattern),
            None => draft.node.patterns.push((keyword, pattern)),
        }
        Ok(())
    }

    /// Step 13.4.15. A flag and `"@null"` are not data, so no type or language applies to them.
    fn framing_keyword(
        &mut self,
        setting: Setting<'_, 'a>,
        key: &'a str,
        value: &'a Json<'a>,
    ) -> Result<Vec<Item<'a>>, Error> {
        let property =
            if key == "@default" && !setting.position.is_free() { setting.position.property } else { key };
        let mut items = Vec::new();
        for choice in value.as_slice() {
            match Content::scalar(choice) {
                Some(content) if key != "@default" || choice.as_str() == Some("@null") => {
                    items.push(Item::Value(Value::plain(content)));
                }
                _ => items.extend(self.items(setting.active, Position::under(property), choice)?),
            }
        }
        Ok(items)
    }
}
