//! Expanded values as literals (JSON-LD 1.1 API, 8.3).
//!
//! json-ld has this step too, but its numbers are not the specification's: it reads them with a lossy
//! parser, and gives `8.61E0` for `8.609999999999999E0`. So the standard library spells them here.

use json_ld::{
    Value,
    object::Literal,
    rdf::{RDF_JSON, XSD_BOOLEAN, XSD_DOUBLE, XSD_INTEGER, XSD_STRING},
    syntax::{self, Number, Print},
};

use super::{Reason, names::IriName, outcome::quote, statements::Term};

/// From here on, several integers round to one double.
const FIRST_INEXACT_INTEGER: f64 = (1_u64 << 53) as f64;
/// From here on, JSON-LD takes a whole number for a double.
const FIRST_DOUBLE: f64 = 1e21;
/// No double has more significant decimal digits.
const DIGITS_OF_A_DOUBLE: usize = 767;

/// A base direction is dropped, as the specification does by default.
pub fn term(value: &Value<IriName>) -> Result<Term, Reason> {
    match value {
        Value::LangString(string) => match string.language() {
            Some(tag) if tag.is_well_formed() => Ok(Term::tagged(string.as_str(), tag.as_str())),
            Some(tag) => Err(Reason::refused(tag.as_str())),
            None => Ok(Term::typed(string.as_str(), XSD_STRING.as_str())),
        },
        Value::Json(json) => Ok(Term::typed(canonical(json)?.compact_print().to_string(), RDF_JSON.as_str())),
        Value::Literal(literal, datatype) => {
            let datatype = datatype.as_ref().map(|name| name.text.as_str());
            let (text, implied) = match literal {
                Literal::String(text) => (text.to_string(), XSD_STRING),
                Literal::Boolean(truth) => (truth.to_string(), XSD_BOOLEAN),
                Literal::Number(number) if datatype == Some(XSD_DOUBLE.as_str()) => {
                    (double(number)?, XSD_DOUBLE)
                }
                Literal::Number(number) => match exact_value(number)? {
                    // Adding zero turns -0 into 0.
                    whole if whole.fract() == 0.0 && whole.abs() < FIRST_DOUBLE => {
                        (format!("{:.0}", whole + 0.0), XSD_INTEGER)
                    }
                    _ => (double(number)?, XSD_DOUBLE),
                },
                Literal::Null => return Err(Reason::unreadable("expansion left a null value")),
            };
            Ok(Term::typed(text, datatype.unwrap_or(implied.as_str())))
        }
    }
}

fn finite_value(number: &Number) -> Result<f64, Reason> {
    let value = number.as_str().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| Reason::PreciseNumber(quote(number.as_str())))
}

/// Refuses an integer that could be altered without a change to its double.
fn exact_value(number: &Number) -> Result<f64, Reason> {
    let value = finite_value(number)?;
    // The largest integers that framegate keeps round up to the first double, which is written 1e+21.
    let is_big = (FIRST_INEXACT_INTEGER..FIRST_DOUBLE).contains(&value.abs())
        || (value.abs() == FIRST_DOUBLE && number.as_str().trim_start_matches('-') != "1e+21");
    if is_big { Err(Reason::BigInteger(quote(number.as_str()))) } else { Ok(value) }
}

/// The form `%1.15E` without trailing zeros (8.6). Refuses a double that shares this form with another.
fn double(number: &Number) -> Result<String, Reason> {
    let value = finite_value(number)?;
    // ECMAScript rounds a tie up and Rust to even, so the rounding starts from all of the digits.
    let exact = format!("{:.DIGITS_OF_A_DOUBLE$E}", value.abs()).replace('.', "");
    let rounded = exact.split_once('E').and_then(|(digits, exponent)| {
        let digits = ((digits[..17].parse::<u64>().ok()? + 5) / 10).to_string();
        let exponent = exponent.parse::<i32>().ok()? + i32::from(digits.len() > 16);
        let (sign, fraction) = (if value < 0.0 { "-" } else { "" }, digits[1..].trim_end_matches('0'));
        Some(format!("{sign}{}.{fraction:0<1}E{exponent}", &digits[..1]))
    });
    rounded
        .filter(|text| text.parse() == Ok(value))
        .ok_or_else(|| Reason::PreciseNumber(quote(number.as_str())))
}

/// The value in the canonical form of RFC 8785, which sorts keys as UTF-16 where json-ld sorts UTF-8.
fn canonical(json: &syntax::Value) -> Result<syntax::Value, Reason> {
    Ok(match json {
        syntax::Value::Number(number) => {
            let mut buffer = ryu_js::Buffer::new();
            buffer.format_finite(exact_value(number)?).parse().map_err(Reason::unreadable)?
        }
        syntax::Value::Array(items) => {
            syntax::Value::Array(items.iter().map(canonical).collect::<Result<_, _>>()?)
        }
        syntax::Value::Object(object) => {
            let mut entries = Vec::from_iter(object);
            entries.sort_by(|one, other| one.key.encode_utf16().cmp(other.key.encode_utf16()));
            let entries = entries.into_iter().map(|entry| Ok((entry.key.clone(), canonical(&entry.value)?)));
            syntax::Value::Object(entries.collect::<Result<_, Reason>>()?)
        }
        other => other.clone(),
    })
}
