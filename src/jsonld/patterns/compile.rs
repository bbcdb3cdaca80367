//! From an expanded frame to patterns, with the checks of Framing 4.1, step 1.

use foldhash::HashMap;

use super::pattern::{Choice, Embed, Flags, Pattern, PatternId, Property};
use crate::jsonld::{
    Error, Json,
    context::{has_scheme, is_blank},
    limits::deeper,
    warning::quoted,
};

/// Every frame has the pattern `{}`.
pub const WILDCARD: PatternId = PatternId(0);

/// The patterns of `expanded`, and the one for its top level. Each comes after those it holds.
pub fn compile(expanded: &Json<'_>) -> Result<(Vec<Pattern>, PatternId), Error> {
    let [frame] = expanded.as_slice() else {
        return Err(Error::invalid_frame(
            "a frame is one JSON object; to match several types, list them in @type",
        ));
    };
    let mut compiler = Compiler::default();
    compiler.wildcard(Flags::default());
    let top = compiler.pattern(frame)?;
    Ok((compiler.patterns, top))
}

#[derive(Default)]
struct Compiler {
    patterns: Vec<Pattern>,
    wildcards: HashMap<Flags, PatternId>,
}

impl Compiler {
    fn pattern(&mut self, json: &Json<'_>) -> Result<PatternId, Error> {
        let Some(entries) = json.as_object() else {
            return Err(Error::invalid_frame(format!("{} stands where a JSON object must", json.excerpt())));
        };
        let flags = Flags {
            embed: json.get("@embed").map(embed).transpose()?,
            explicit: boolean(json, "@explicit")?,
            require_all: boolean(json, "@requireAll")?,
            omit_default: boolean(json, "@omitDefault")?,
        };
        let mut pattern = Pattern::wildcard(flags, self.wildcard(Flags { omit_default: None, ..flags }));
        for (key, value) in entries {
            match key.as_ref() {
                "@id" => pattern.ids = Some(iris(key, value)?),
                "@type" => {
                    pattern.types = Some(iris(key, value)?);
                    for default in value.as_slice().iter().filter_map(|choice| choice.get("@default")) {
                        if let Choice::OneOf(types) = iris(key, default)? {
                            pattern.default_types.extend(types);
                        }
                    }
                }
                "@value" => {
                    pattern.values =
                        Some(contents(value, json.get("@type").and_then(Json::as_str) == Some("@json")))
                }
                "@language" => {
                    pattern.languages = Some(choice(value, |tag| Some(tag.as_str()?.to_ascii_lowercase())))
                }
                "@default" => pattern.default = Some(value.to_static()),
                "@list" => pattern.list = Some(self.patterns(value)?),
                "@included" => pattern.included = self.patterns(value)?,
                "@graph" => pattern.graph = Some(self.patterns(value)?.first().copied().unwrap_or(WILDCARD)),
                "@reverse" => {
                    for (iri, value) in value.as_object().unwrap_or_default() {
                        pattern.reverse.push(self.property(iri, value)?);
                    }
                }
                keyword if keyword.starts_with('@') => {}
                iri => pattern.properties.push(self.property(iri, value)?),
            }
        }
        pattern.properties.sort_by(|a, b| a.iri.cmp(&b.iri));
        pattern.reverse.sort_by(|a, b| a.iri.cmp(&b.iri));
        self.patterns.push(pattern);
        Ok(PatternId(self.patterns.len() - 1))
    }

    fn patterns(&mut self, json: &Json<'_>) -> Result<Vec<PatternId>, Error> {
        deeper(|| json.as_slice().iter().map(|pattern| self.pattern(pattern)).collect())
    }

    fn property(&mut self, iri: &str, json: &Json<'_>) -> Result<Property, Error> {
        Ok(Property { iri: iri.to_owned(), patterns: self.patterns(json)? })
    }

    fn wildcard(&mut self, flags: Flags) -> PatternId {
        *self.wildcards.entry(flags).or_insert_with(|| {
            let id = PatternId(self.patterns.len());
            self.patterns.push(Pattern::wildcard(flags, id));
            id
        })
    }
}

fn choice(json: &Json<'_>, read: impl Fn(&Json<'_>) -> Option<String>) -> Choice {
    match json.as_slice() {
        [] => Choice::Absent,
        choices if choices.iter().any(|choice| choice.as_object().is_some_and(<[_]>::is_empty)) => {
            Choice::Any
        }
        choices => {
            let mut choices: Vec<String> = choices.iter().filter_map(read).collect();
            choices.sort_unstable();
            Choice::OneOf(choices)
        }
    }
}

/// Under a term of type `@json`, an array is one literal and not several choices.
fn contents(json: &Json<'_>, is_literal: bool) -> Choice {
    match json {
        Json::Array(items) if is_literal && !items.is_empty() => Choice::OneOf(vec![json.to_literal()]),
        _ => choice(json, |content| Some(content.to_literal())),
    }
}

fn iris(keyword: &str, json: &Json<'_>) -> Result<Choice, Error> {
    let choice = choice(json, |iri| iri.as_str().map(str::to_owned));
    if let Choice::OneOf(iris) = &choice {
        if let Some(blank) = iris.iter().find(|iri| is_blank(iri)) {
            let detail =
                format!("{keyword} cannot match on the blank node {}; use an IRI or {{}}", quoted(blank));
            return Err(Error::invalid_frame(detail));
        }
        // The empty reference is exempt: published frames use it as a placeholder.
        if let Some(relative) =
            iris.iter().find(|iri| !matches!(iri.as_str(), "" | "@json") && !has_scheme(iri))
        {
            let detail = format!(
                "{} in {keyword} is not an absolute IRI, so nothing can match it; define it in the @context",
                quoted(relative)
            );
            return Err(Error::invalid_frame(detail));
        }
    }
    Ok(choice)
}

/// A flag's value, which expansion may have wrapped in an array and a value object.
fn flag<'j, 'a>(json: &'j Json<'a>) -> &'j Json<'a> {
    match json.as_slice() {
        [only] => only.get("@value").unwrap_or(only),
        _ => json,
    }
}

fn embed(json: &Json<'_>) -> Result<Embed, Error> {
    let value = flag(json);
    match (value.as_bool(), value.as_str()) {
        (Some(true), _) | (_, Some("@once")) => Ok(Embed::Once),
        (Some(false), _) | (_, Some("@never")) => Ok(Embed::Never),
        (_, Some("@always")) => Ok(Embed::Always),
        (_, Some("@last")) => Ok(Embed::Last),
        _ => Err(Error::invalid_embed(format!(
            "@embed is {}; use \"@always\", \"@once\" or \"@never\"",
            value.excerpt()
        ))),
    }
}

fn boolean(pattern: &Json<'_>, keyword: &str) -> Result<Option<bool>, Error> {
    let Some(value) = pattern.get(keyword).map(flag) else { return Ok(None) };
    match value.as_bool().or_else(|| value.as_str()?.parse().ok()) {
        None => Err(Error::invalid_frame(format!("{keyword} is {}; use true or false", value.excerpt()))),
        known => Ok(known),
    }
}
