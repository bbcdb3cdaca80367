//! Reads the fields of a form or a query string, and refuses a form that comes from another site.

use actix_web::{HttpRequest, dev::Payload, http::StatusCode};
use serde::de::DeserializeOwned;

use crate::{
    gateway,
    http::{self, Allowance, Failure, Pair},
    syntax::Format,
};

pub(super) fn forged() -> Failure {
    let detail =
        "the form is from an earlier sign-in, or from another site; load the page again, and repeat it there";
    Failure::new(StatusCode::FORBIDDEN, "forbidden", detail)
}

pub(super) fn require_same_origin(request: &HttpRequest) -> Result<(), Failure> {
    http::is_same_origin(request).then_some(()).ok_or_else(forged)
}

/// The fields of a form that was sent from one of our pages.
pub async fn fields(
    request: &HttpRequest,
    payload: &mut Payload,
    limit: usize,
) -> Result<Vec<Pair>, Failure> {
    require_same_origin(request)?;
    let (body, _) = http::read_body(request, payload, Format::default(), Allowance::Question(limit)).await?;
    http::pairs(&body.into_text(limit).map_err(gateway::Error::from)?)
}

/// Deserializes the fields. A field that is left empty counts as absent.
pub fn parse<T: DeserializeOwned>(fields: &[Pair]) -> Result<T, Failure> {
    let given = fields.iter().filter(|(_, value)| !value.trim().is_empty());
    let given: Vec<_> =
        given.map(|(name, value)| (name.clone(), value.trim().replace("\r\n", "\n"))).collect();
    serde_urlencoded::from_str(&http::encode(&given))
        .map_err(|error| Failure::invalid_parameter(format!("a field is not valid ({error})")))
}

pub fn field<'f>(fields: &'f [Pair], name: &str) -> Option<&'f str> {
    fields.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
}

/// The values of a field that a form may have several times.
pub fn each<T: std::str::FromStr<Err: std::fmt::Display>, All: FromIterator<T>>(
    fields: &[Pair],
    name: &str,
) -> Result<All, Failure> {
    let given = fields.iter().filter(|(own, _)| own == name);
    given
        .map(|(_, value)| {
            value.parse().map_err(|error| Failure::invalid_body(format!("{value:?} is not valid: {error}")))
        })
        .collect()
}
