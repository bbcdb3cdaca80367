//! Expands the terms and prefixed names in a share's rules to full IRIs. A name that is not expanded matches nothing,
//! so in `except` it would let the object out.

use std::collections::BTreeSet;

use crate::{
    api::{Rules, UnderRule},
    exchange::{Mask, Pattern, Selection, Under},
    gateway::{Error, Gateway, Result, contexts::expand_terms, exchange_error::ExchangeError},
    jsonld::ReadOptions,
    rdf::{
        Iri, Reservation,
        vocab::{RDF_FIRST, RDF_REST, RDF_TYPE},
    },
    render::CompiledFrame,
    store::{DatasetSession, Share},
};

/// Every object is tried against each pattern and each rule `under`, so a selection has at most this many of each.
const MAX_RULES: usize = 200;

pub struct Names<'a> {
    compiled: &'a CompiledFrame,
    prefixes: Vec<(String, Iri)>,
    options: ReadOptions,
}

fn invalid(rule: impl ToString, fault: impl ToString) -> Error {
    ExchangeError::InvalidRule { rule: format!("{:.200}", rule.to_string()), fault: fault.to_string() }.into()
}

impl<'a> Names<'a> {
    pub fn new(gateway: &Gateway, db: &DatasetSession, compiled: &'a CompiledFrame) -> Self {
        Self {
            compiled,
            prefixes: compiled.prefixes(),
            options: gateway.read_options(&db.dataset, None, None),
        }
    }

    /// The name with its prefix expanded, if that is one of the frame or of the dataset's first document.
    fn unprefixed(&self, name: &str) -> Option<String> {
        let (prefix, rest) = name.split_once(':').filter(|(_, rest)| !rest.starts_with("//"))?;
        self.prefixes
            .iter()
            .find(|(known, _)| known == prefix)
            .map(|(_, namespace)| format!("{namespace}{rest}"))
    }

    /// Expands names as a node's `@id`. If an object has the unexpanded name as its IRI, `literally` says whether the
    /// name means only that object or the expanded IRI too.
    fn ids(&self, db: &mut DatasetSession, names: &[String], literally: Literally) -> Result<BTreeSet<Iri>> {
        let (mut found, mut memory) = (BTreeSet::new(), Reservation::default());
        for name in names {
            let CompiledFrame { frame, contexts, .. } = self.compiled;
            let full = match name.parse::<Iri>() {
                Ok(_) => self.unprefixed(name).or(Some(name.clone())),
                Err(_) => self
                    .unprefixed(name)
                    .or_else(|| frame.expand_id(name, self.options.base.as_ref(), contexts)),
            };
            let full = full.and_then(|full| full.parse::<Iri>().ok());
            let full = full.ok_or_else(|| invalid(name, "it is no IRI; give the object's full IRI"))?;
            memory.grow(8 * full.len())?;
            let own = name.parse::<Iri>().ok().filter(|own| *own != full);
            match own.map(|own| db.id(&own).map(|id| id.map(|_| own))).transpose()?.flatten() {
                Some(own) if literally == Literally::Only => _ = found.insert(own),
                own => found.extend(own.into_iter().chain([full])),
            }
        }
        memory.keep();
        Ok(found)
    }

    fn prefix(&self, db: &mut DatasetSession, prefix: String) -> Result<String> {
        if prefix.is_empty() {
            return Err(Error::InvalidBody(
                "an empty prefix would fit every object; say \"all\": true if that is meant",
            ));
        }
        let Some(full) = self.unprefixed(&prefix) else { return Ok(prefix) };
        let is_literal = db.objects_after(&prefix, None, 1)?.iter().any(|(_, iri)| iri.starts_with(&prefix));
        Ok(if is_literal { prefix } else { full })
    }

    /// Expands the names of types or properties.
    fn terms(&self, names: &[String]) -> Result<BTreeSet<Iri>> {
        let names =
            Vec::from_iter(names.iter().map(|name| self.unprefixed(name).unwrap_or_else(|| name.clone())));
        expand_terms(self.compiled, &names)
    }

    fn property(&self, name: &String) -> Result<Iri> {
        let found = self.terms(std::slice::from_ref(name)).ok().and_then(|mut terms| terms.pop_first());
        found.ok_or_else(|| invalid(name, "it is neither an absolute IRI nor a term of the frame's context; give the property's full IRI"))
    }

    pub fn selection(&self, db: &mut DatasetSession, rules: Rules) -> Result<Selection> {
        let Rules { all, types, prefixes, objects, matching, under, except } = rules;
        if matching.len().max(under.len()) > MAX_RULES {
            return Err(Error::InvalidBody(
                "`matching` and `under` take at most 200 rules each; list several values in one",
            ));
        }
        let pattern = |source: serde_json::Value| {
            let (CompiledFrame { frame, contexts, .. }, text) = (self.compiled, source.to_string());
            Pattern::parse(source, frame, &self.options, contexts).map_err(|fault| invalid(text, fault))
        };
        let mut rule = |UnderRule { property, objects }| match objects.is_empty() {
            true => Err(invalid(format!("under {property}"), "it has no `objects`; name at least one")),
            false => Ok(Under {
                property: self.property(&property)?,
                objects: self.ids(db, &objects, Literally::Only)?,
            }),
        };
        Ok(Selection {
            all,
            types: self.terms(&types)?,
            matching: matching.into_iter().map(pattern).collect::<Result<_>>()?,
            under: under.into_iter().map(&mut rule).collect::<Result<_>>()?,
            prefixes: prefixes.into_iter().map(|prefix| self.prefix(db, prefix)).collect::<Result<_>>()?,
            objects: self.ids(db, &objects, Literally::Only)?,
            except: self.ids(db, &except, Literally::Too)?,
        })
    }

    pub fn mask(&self, properties: &[String]) -> Result<Mask> {
        let mask = Mask(properties.iter().map(|name| self.property(name)).collect::<Result<_>>()?);
        match [RDF_TYPE, RDF_FIRST, RDF_REST].into_iter().find(|property| mask.hides(property)) {
            Some(property) => Err(invalid(
                format!("hide {property}"),
                "objects and lists need it; hide the property that leads to them",
            )),
            None => Ok(mask),
        }
    }

    /// Expands the names that were stored short: by an earlier release, or before the frame had their prefix. Tells
    /// whether the partner may now see something else.
    pub fn expand_stored(&self, db: &mut DatasetSession, share: &mut Share) -> Result<bool> {
        let before = (share.sends.clone(), share.hide.clone());
        for selection in [&mut share.sends, &mut share.accepts] {
            let again = self.selection(db, Rules { matching: Vec::new(), ..Rules::from(&*selection) });
            // A rule that cannot be read again stays as it is.
            if let Err(Error::Exchange(_) | Error::UnknownType(_) | Error::InvalidBody(_)) = again {
                continue;
            }
            *selection = Selection { matching: std::mem::take(&mut selection.matching), ..again? };
        }
        if let Some(Mask(hidden)) = &mut share.hide {
            hidden.extend(Vec::from_iter(
                hidden.iter().filter_map(|name| self.unprefixed(name)?.parse::<Iri>().ok()),
            ));
        }
        Ok(before.0 != share.sends || before.1 != share.hide)
    }
}

/// Refuses rules that would tell the partner of a hidden value, by which objects they let in.
pub fn require_untested(share: &Share) -> Result<()> {
    let mut tested = share.sends.tested_properties().chain(share.accepts.tested_properties());
    match tested.find(|property| share.hide.as_ref().is_some_and(|mask| mask.hides(property))) {
        Some(property) => Err(invalid(
            format!("hide {property}"),
            "another rule selects by that property, and so would tell its values; drop one of the two",
        )),
        None => Ok(()),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Literally {
    Only,
    Too,
}
