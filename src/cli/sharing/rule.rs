//! The rules of a share, one to an argument.

use std::{fmt, str::FromStr};

use serde_json::Value;

use crate::api::{Rules, UnderRule};

#[derive(Clone, PartialEq, Eq)]
pub enum Rule {
    All,
    Type(String),
    Prefix(String),
    Object(String),
    Matching(Value),
    Under { property: String, object: String },
    Except(String),
}

impl FromStr for Rule {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text.split_once('=') {
            None if text == "all" => Self::All,
            Some(("type", name)) => Self::Type(name.to_owned()),
            Some(("prefix", prefix)) => Self::Prefix(prefix.to_owned()),
            Some(("object", object)) => Self::Object(object.to_owned()),
            Some(("except", object)) => Self::Except(object.to_owned()),
            Some(("matching", pattern)) => {
                Self::Matching(serde_json::from_str(pattern).map_err(|error| {
                    format!(
                        r#"the pattern is not JSON ({error}); write it as 'matching={{"@type": "Pump"}}'"#
                    )
                })?)
            }
            Some(("under", rest)) => {
                let (property, object) = rest.split_once(',').ok_or("give under=PROPERTY,IRI")?;
                Self::Under { property: property.to_owned(), object: object.to_owned() }
            }
            _ => {
                let forms = "all, type=TYPE, prefix=PREFIX, object=IRI, matching=JSON, under=PROPERTY,IRI or except=IRI";
                return Err(format!("give {forms}"));
            }
        })
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::All => f.write_str("all"),
            Self::Type(name) => write!(f, "type={name}"),
            Self::Prefix(prefix) => write!(f, "prefix={prefix}"),
            Self::Object(object) => write!(f, "object={object}"),
            Self::Matching(pattern) => write!(f, "matching={pattern}"),
            Self::Under { property, object } => write!(f, "under={property},{object}"),
            Self::Except(object) => write!(f, "except={object}"),
        }
    }
}

pub fn gather(list: impl IntoIterator<Item = Rule>) -> Rules {
    let mut rules = Rules::default();
    for rule in list {
        match rule {
            Rule::All => rules.all = true,
            Rule::Type(name) => rules.types.push(name),
            Rule::Prefix(prefix) => rules.prefixes.push(prefix),
            Rule::Object(object) => rules.objects.push(object),
            Rule::Matching(pattern) => rules.matching.push(pattern),
            Rule::Except(object) => rules.except.push(object),
            Rule::Under { property, object } => {
                match rules.under.iter_mut().find(|one| one.property == property) {
                    Some(under) => under.objects.push(object),
                    None => rules.under.push(UnderRule { property, objects: vec![object] }),
                }
            }
        }
    }
    rules
}

pub fn list(rules: &Rules) -> Vec<Rule> {
    let Rules { all, types, prefixes, objects, matching, under, except } = rules.clone();
    let under = under.into_iter().flat_map(|UnderRule { property, objects }| {
        objects.into_iter().map(move |object| Rule::Under { property: property.clone(), object })
    });
    (all.then_some(Rule::All).into_iter())
        .chain(types.into_iter().map(Rule::Type))
        .chain(prefixes.into_iter().map(Rule::Prefix))
        .chain(objects.into_iter().map(Rule::Object))
        .chain(matching.into_iter().map(Rule::Matching))
        .chain(under)
        .chain(except.into_iter().map(Rule::Except))
        .collect()
}

pub fn in_words(rules: &Rules) -> String {
    let words: Vec<_> = list(rules).iter().map(Rule::to_string).collect();
    if words.is_empty() { "nothing".to_owned() } else { words.join(" ") }
}
