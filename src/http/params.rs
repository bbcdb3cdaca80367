//! Query parameters. A route takes a tuple of groups, and refuses any name that none of them has.

use std::{
    any::{Any, TypeId},
    cell::RefCell,
    rc::Rc,
};

use actix_web::http::StatusCode;
use foldhash::HashMap;
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use super::Failure;
use crate::api::WriteQuery;

pub type Pair = (String, String);

pub trait Params: Sized {
    fn parse(query: &str) -> Result<Self, Failure>;

    /// The parameters that every write has, if the route is one.
    fn of_write(&mut self) -> Option<&mut WriteQuery> {
        None
    }
}

/// Describing the parameters costs more than the rest of a small request's parsing, so it is done once.
fn names_of<T: IntoParams + 'static>() -> Rc<[String]> {
    thread_local! {
        static NAMES: RefCell<HashMap<TypeId, Rc<[String]>>> = RefCell::default();
    }
    let describe = || T::into_params(|| None).into_iter().map(|parameter| parameter.name).collect();
    NAMES.with_borrow_mut(|names| names.entry(TypeId::of::<T>()).or_insert_with(describe).clone())
}

/// Takes a group's parameters out of `pairs`, and adds the names that it knows to `known`.
fn group<T: IntoParams + DeserializeOwned + 'static>(
    pairs: &mut Vec<Pair>,
    known: &mut Vec<String>,
) -> Result<T, Failure> {
    if pairs.is_empty()
        && let Ok(defaults) = serde_urlencoded::from_str("")
    {
        return Ok(defaults);
    }
    let names = names_of::<T>();
    let own: Vec<_> = pairs.extract_if(.., |(name, _)| names.contains(name)).collect();
    known.extend(names.iter().cloned());
    let parse = |pairs: &[Pair]| serde_urlencoded::from_str::<T>(&encode(pairs));
    parse(&own).map_err(|error| {
        // serde's error does not name the parameter, so find the parameter that gives the same error when parsed alone.
        let is_cause = |pair: &&Pair| {
            !error.to_string().starts_with("missing")
                && parse(std::slice::from_ref(pair)).is_err_and(|alone| alone == error)
        };
        Failure::invalid_parameter(match own.iter().find(is_cause) {
            Some((name, _)) => format!("the parameter `{name}` is not valid: {error}"),
            None => format!("the query has a {error}; give each needed parameter once"),
        })
    })
}

fn refuse_unknown(rest: &[Pair], known: &[String]) -> Result<(), Failure> {
    let Some((name, _)) = rest.first() else { return Ok(()) };
    let takes = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
    let detail = format!(
        "the parameter {:?} is not known; this route takes {takes}",
        name.chars().take(100).collect::<String>()
    );
    Err(Failure::new(StatusCode::BAD_REQUEST, "unknown_parameter", detail))
}

pub fn encode(pairs: &[Pair]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

pub fn pairs(query: &str) -> Result<Vec<Pair>, Failure> {
    /// A field takes some fifty bytes of memory, however short it is.
    const MAX_FIELDS: usize = 100_000;
    if query.split('&').nth(MAX_FIELDS).is_some() {
        return Err(Failure::invalid_parameter(format!(
            "the form has more than {MAX_FIELDS} fields; send fewer"
        )));
    }
    match percent_encoding::percent_decode_str(query).decode_utf8() {
        Ok(_) => Ok(form_urlencoded::parse(query.as_bytes()).into_owned().collect()),
        Err(_) => Err(Failure::invalid_parameter(
            "the query is not UTF-8; percent-encode its values as UTF-8".to_owned(),
        )),
    }
}

impl Params for () {
    fn parse(query: &str) -> Result<Self, Failure> {
        refuse_unknown(&pairs(query)?, &[])
    }
}

macro_rules! tuples {
    ($(($($group:ident),+))*) => {$(
        impl<$($group: IntoParams + DeserializeOwned + 'static),+> Params for ($($group,)+) {
            fn parse(query: &str) -> Result<Self, Failure> {
                let (mut pairs, mut known) = (pairs(query)?, Vec::new());
                #[expect(non_snake_case, reason = "each group's result is named after its type")]
                let ($($group,)+) = ($(group::<$group>(&mut pairs, &mut known),)+);
                // A mistyped name explains a missing one, so it is reported first.
                refuse_unknown(&pairs, &known)?;
                Ok(($($group?,)+))
            }

            fn of_write(&mut self) -> Option<&mut WriteQuery> {
                #[expect(non_snake_case, reason = "each group is named after its type")]
                let ($($group,)+) = self;
                [$($group as &mut dyn Any),+].into_iter().find_map(|group| group.downcast_mut())
            }
        }
    )*};
}

tuples!((A)(A, B)(A, B, C)(A, B, C, D));
