//! Comparing literals as SPARQL's `<` does.

use std::{cmp::Ordering, str::FromStr};

use oxsdatatypes::{Boolean, Date, DateTime, Duration, GYear, GYearMonth, Time};

use crate::rdf::{
    Literal, Term,
    vocab::XSD,
    xsd::{expected_form, is_integer_type},
};

#[derive(Clone, Copy, PartialEq)]
enum Kind<'a> {
    Decimal,
    Floating,
    Other(&'a str),
}

fn kind<'a>(literal: &Literal<'a>) -> Option<Kind<'a>> {
    Some(match literal.datatype.strip_prefix(XSD).filter(|_| expected_form(literal).is_none())? {
        "double" | "float" => Kind::Floating,
        name if name == "decimal" || is_integer_type(name) => Kind::Decimal,
        "dateTimeStamp" => Kind::Other("dateTime"),
        "yearMonthDuration" | "dayTimeDuration" => Kind::Other("duration"),
        name => Kind::Other(name),
    })
}

fn as_values<T: FromStr + PartialOrd>([one, other]: [&str; 2]) -> Option<Ordering> {
    one.parse::<T>().ok()?.partial_cmp(&other.parse().ok()?)
}

/// Compares digit by digit, so the numbers may have any length.
fn as_decimals(texts: [&str; 2]) -> Ordering {
    let [(one_is_negative, one), (other_is_negative, other)] = texts.map(|text| {
        let digits = text.trim_start_matches(['+', '-']);
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        (text.starts_with('-') && (whole, fraction) != ("", ""), (whole.len(), whole, fraction))
    });
    other_is_negative.cmp(&one_is_negative).then(if one_is_negative {
        other.cmp(&one)
    } else {
        one.cmp(&other)
    })
}

/// `None` if the two have no order.
pub fn compare(one: &Term<'_>, other: &Term<'_>) -> Option<Ordering> {
    let (Term::Literal(one), Term::Literal(other)) = (one, other) else { return None };
    let texts = [&*one.lexical, &*other.lexical];
    match (kind(one)?, kind(other)?) {
        (Kind::Decimal, Kind::Decimal) => Some(as_decimals(texts)),
        (Kind::Decimal | Kind::Floating, Kind::Decimal | Kind::Floating) => as_values::<f64>(texts),
        (Kind::Other(name), other) if other == Kind::Other(name) => match name {
            "string" => Some(texts[0].cmp(texts[1])),
            "boolean" => as_values::<Boolean>(texts),
            "dateTime" => as_values::<DateTime>(texts),
            "date" => as_values::<Date>(texts),
            "time" => as_values::<Time>(texts),
            "gYear" => as_values::<GYear>(texts),
            "gYearMonth" => as_values::<GYearMonth>(texts),
            "duration" => as_values::<Duration>(texts),
            _ => None,
        },
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_ordered_exactly() {
        let rising = [
            "-100",
            "-9.5",
            "-0.001",
            "0",
            ".5",
            "9.99",
            "10",
            "12345678901234567890.1",
            "12345678901234567890.11",
        ];
        for (place, one) in rising.iter().enumerate() {
            for (other_place, other) in rising.iter().enumerate() {
                assert_eq!(as_decimals([one, other]), place.cmp(&other_place), "{one} {other}");
            }
        }
        assert_eq!([as_decimals(["-0.0", "+0"]), as_decimals(["01.50", "1.5"])], [Ordering::Equal; 2]);
    }
}
