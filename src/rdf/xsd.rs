//! The lexical spaces of XSD 1.1's datatypes. Numbers, years and durations may have any number of digits.

use super::{Literal, vocab::XSD};

/// What a literal's text should look like, if it is not valid for its XSD type. Other types allow any text.
pub fn expected_form(literal: &Literal<'_>) -> Option<&'static str> {
    let (name, text) = (literal.datatype.strip_prefix(XSD)?, &*literal.lexical);
    let within = |least: i128, most: i128| integer(text).is_some_and(|value| (least..=most).contains(&value));
    let signed = |bits: u32| within(-(1 << (bits - 1)), (1 << (bits - 1)) - 1);
    let unsigned = |bits: u32| within(0, (1 << bits) - 1);
    let zoned = |rest: Option<&str>| rest.is_some_and(|rest| rest.is_empty() || is_zone(rest));
    let date_time = || time(date(text)?.strip_prefix('T')?);
    let is_normalized = || !text.contains(['\t', '\n', '\r']);
    let (is_valid, form) = match name {
        "boolean" => (matches!(text, "true" | "false" | "1" | "0"), "true or false"),
        "decimal" => (is_decimal(text), "a number without an exponent, such as \"4.5\" (in JSON, a string)"),
        "double" | "float" => (is_double(text), "a number such as 4.5 or 1.2E3"),
        "integer" => (integer(text).is_some(), "a whole number"),
        "nonNegativeInteger" => (within(0, i128::MAX), "a whole number from 0"),
        "positiveInteger" => (within(1, i128::MAX), "a whole number from 1"),
        "nonPositiveInteger" => (within(i128::MIN, 0), "a whole number up to 0"),
        "negativeInteger" => (within(i128::MIN, -1), "a whole number up to -1"),
        "long" => (signed(64), "a whole number that fits 64 bits"),
        "int" => (signed(32), "a whole number that fits 32 bits"),
        "short" => (signed(16), "a whole number from -32768 to 32767"),
        "byte" => (signed(8), "a whole number from -128 to 127"),
        "unsignedLong" => (unsigned(64), "a whole number from 0 that fits 64 bits"),
        "unsignedInt" => (unsigned(32), "a whole number from 0 that fits 32 bits"),
        "unsignedShort" => (unsigned(16), "a whole number from 0 to 65535"),
        "unsignedByte" => (unsigned(8), "a whole number from 0 to 255"),
        "dateTime" => (zoned(date_time()), "a date and time such as 2026-01-31T08:30:00Z"),
        "dateTimeStamp" => {
            (date_time().is_some_and(is_zone), "a date, time and zone such as 2026-01-31T08:30:00Z")
        }
        "date" => (zoned(date(text)), "a date such as 2026-01-31"),
        "time" => (zoned(time(text)), "a time such as 08:30:00"),
        "gYear" => (zoned(year(text).map(|(_, rest)| rest)), "a year such as 2026"),
        "gYearMonth" => (zoned(year(text).and_then(|(_, rest)| month(rest))), "a month such as 2026-01"),
        "gMonth" => (zoned(text.strip_prefix('-').and_then(month)), "a month such as --01"),
        "gMonthDay" => (
            zoned(text.strip_prefix('-').and_then(|rest| month_and_day(rest, true))),
            "a day such as --01-31",
        ),
        "gDay" => (zoned(field(text, "---", 1, 31).map(|(_, rest)| rest)), "a day such as ---31"),
        "duration" => (is_duration(text, "YMD", "HMS"), "a duration such as P1Y2M3DT4H"),
        "yearMonthDuration" => (is_duration(text, "YM", ""), "a duration such as P1Y2M"),
        "dayTimeDuration" => (is_duration(text, "D", "HMS"), "a duration such as P3DT4H"),
        "hexBinary" => (
            text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
            "pairs of hexadecimal digits",
        ),
        "base64Binary" => (is_base64(text), "Base64 with its padding"),
        "language" => (is_language(text), "a language tag such as pt-BR"),
        "normalizedString" => (is_normalized(), "one line without tabs"),
        "token" => (is_normalized() && has_single_spaces(text), "words with single spaces between them"),
        _ => return None,
    };
    (!is_valid).then_some(form)
}

/// The form that JSON-LD gives a double, with as many digits as tell it from all others.
#[cfg(feature = "server")]
pub fn canonical_double(value: f64) -> String {
    let text = format!("{value:E}");
    if text.contains('.') { text } else { text.replace('E', ".0E") }
}

/// Whether the XSD type with this local name is `integer`, or is derived from it.
pub fn is_integer_type(name: &str) -> bool {
    matches!(name, "integer" | "long" | "int" | "short" | "byte")
        || name.ends_with("Integer")
        || name.starts_with("unsigned")
}

/// The shortest decimal spelling of a valid number, which is the same for `7`, `"07"^^xsd:int` and `7.0E0`.
pub fn plain_number(literal: &Literal<'_>) -> Option<String> {
    let (name, text) = (literal.datatype.strip_prefix(XSD)?, &*literal.lexical);
    let is_exact = name == "decimal" || is_integer_type(name);
    if is_exact && is_decimal(text) {
        let (whole, fraction) = without_sign(text).split_once('.').unwrap_or((without_sign(text), ""));
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let sign = if text.starts_with('-') && whole.len() + fraction.len() > 0 { "-" } else { "" };
        let point = if fraction.is_empty() { "" } else { "." };
        return Some([sign, if whole.is_empty() { "0" } else { whole }, point, fraction].concat());
    }
    // JSON-LD writes a JSON number with a fraction as a double, whatever type the context gives it.
    let value: f64 = text.parse().ok().filter(|_| is_exact || matches!(name, "double" | "float"))?;
    value.is_finite().then(|| (value + 0.0).to_string())
}

fn without_sign(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The leading digits, and the rest.
fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// The value, or the nearest that fits.
fn integer(text: &str) -> Option<i128> {
    let nearest = if text.starts_with('-') { i128::MIN } else { i128::MAX };
    is_digits(without_sign(text)).then(|| text.parse().unwrap_or(nearest))
}

fn is_decimal(text: &str) -> bool {
    is_unsigned_decimal(without_sign(text))
}

fn is_unsigned_decimal(text: &str) -> bool {
    match text.split_once('.') {
        Some(("", only) | (only, "")) => is_digits(only),
        Some((whole, fraction)) => is_digits(whole) && is_digits(fraction),
        None => is_digits(text),
    }
}

fn is_double(text: &str) -> bool {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    text == "NaN" || without_sign(text) == "INF" || is_decimal(mantissa) && is_digits(without_sign(exponent))
}

// Each of the next functions reads the start of a text, and gives the rest.

/// Two digits after `mark`.
fn field<'a>(text: &'a str, mark: &str, least: u8, most: u8) -> Option<(u8, &'a str)> {
    let (number, rest) =
        text.strip_prefix(mark)?.split_at_checked(2).filter(|(number, _)| is_digits(number))?;
    number.parse().ok().filter(|number| (least..=most).contains(number)).map(|number| (number, rest))
}

/// Also tells whether it is a leap year.
fn year(text: &str) -> Option<(bool, &str)> {
    let (year, rest) = digits(text.strip_prefix('-').unwrap_or(text));
    let last: u16 = year.get(year.len().checked_sub(4)?..)?.parse().ok()?;
    let is_leap = last.is_multiple_of(if last.is_multiple_of(100) { 400 } else { 4 });
    (year.len() == 4 || !year.starts_with('0')).then_some((is_leap, rest))
}

fn month(text: &str) -> Option<&str> {
    field(text, "-", 1, 12).map(|(_, rest)| rest)
}

fn month_and_day(text: &str, is_leap: bool) -> Option<&str> {
    let (month, rest) = field(text, "-", 1, 12)?;
    let days = match month {
        2 => 28 + u8::from(is_leap),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    };
    field(rest, "-", 1, days).map(|(_, rest)| rest)
}

fn date(text: &str) -> Option<&str> {
    year(text).and_then(|(is_leap, rest)| month_and_day(rest, is_leap))
}

fn time(text: &str) -> Option<&str> {
    let (hour, rest) = field(text, "", 0, 24)?;
    let most = if hour == 24 { 0 } else { 59 };
    let (_, rest) = field(field(rest, ":", 0, most)?.1, ":", 0, most)?;
    let Some((fraction, rest)) = rest.strip_prefix('.').map(digits) else { return Some(rest) };
    (!fraction.is_empty() && (hour < 24 || fraction.trim_matches('0').is_empty())).then_some(rest)
}

fn is_zone(text: &str) -> bool {
    let offset = text.strip_prefix(['+', '-']).and_then(|rest| field(rest, "", 0, 14));
    let minutes = offset.and_then(|(hours, rest)| field(rest, ":", 0, if hours == 14 { 0 } else { 59 }));
    text == "Z" || minutes.is_some_and(|(_, rest)| rest.is_empty())
}

/// The units are those that may come before and after the `T`, in order.
fn is_duration(text: &str, date_units: &str, time_units: &str) -> bool {
    let has_only = |mut text: &str, units: &str| {
        for unit in units.chars() {
            let is_amount = if unit == 'S' { is_unsigned_decimal } else { is_digits };
            text =
                text.split_once(unit).filter(|(amount, _)| is_amount(amount)).map_or(text, |(_, rest)| rest);
        }
        text.is_empty()
    };
    text.strip_prefix('-').unwrap_or(text).strip_prefix('P').is_some_and(|rest| match rest.split_once('T') {
        Some((date, time)) => has_only(date, date_units) && !time.is_empty() && has_only(time, time_units),
        None => !rest.is_empty() && has_only(rest, date_units),
    })
}

fn has_single_spaces(text: &str) -> bool {
    text.is_empty() || text.split(' ').all(|word| !word.is_empty())
}

fn is_base64(text: &str) -> bool {
    let packed = text.replace(' ', "");
    let data = packed.trim_end_matches('=');
    // The bits that the padding leaves over must be zero.
    let is_padded = match packed.len() - data.len() {
        0 => true,
        1 => data.ends_with(|last| "AEIMQUYcgkosw048".contains(last)),
        2 => data.ends_with(['A', 'Q', 'g', 'w']),
        _ => false,
    };
    let is_digit = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/');
    has_single_spaces(text) && packed.len().is_multiple_of(4) && is_padded && data.bytes().all(is_digit)
}

fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        let is_allowed = |byte: u8| byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit();
        (1..=8).contains(&part.len()) && part.bytes().all(is_allowed)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_type_has_its_lexical_space() {
        let huge = "9".repeat(60);
        // Texts are separated by `|`.
        for (name, valid, invalid) in [
            ("boolean", "true|0", "True|yes|"),
            ("integer", &*format!("+0|-007|{huge}|-{huge}"), "|-|1.0| 1|1e3|٣"),
            ("positiveInteger", &*format!("1|{huge}"), &*format!("0|-{huge}")),
            ("byte", "-128|127", "-129|128"),
            ("unsignedLong", "-0|18446744073709551615", "-1|18446744073709551616"),
            ("decimal", &*format!("1.|-.5|{huge}.{huge}"), ".|4,5|4.5E0|1.2.3|-+1"),
            ("double", "1|-1.e+999|+INF|NaN", "inf|-NaN|1e|e1|1e1.5"),
            (
                "date",
                "2024-02-29|2000-02-29Z|-0044-03-15|12026-01-01+14:00",
                "1900-02-29|2026-04-31|26-01-01",
            ),
            ("date", "0000-01-01", "2026-1-1|02026-01-01|2026-01-01+14:01|2026-01-01T00:00:00|2026-0é|2026"),
            ("dateTime", "2026-01-31T24:00:00.0|2026-01-31T08:30:59.1234567890123-05:30", "2026-01-31"),
            ("dateTimeStamp", "2026-01-31T08:30:00Z", "2026-01-31T08:30:00|2026-01-31 08:30:00Z"),
            ("time", "00:00:00|23:59:59.5Z", "08:30|24:00:01|24:00:00.1|08:30:60|08:30:00.|08:30:00+0100"),
            ("gYear", "2026|2026-05:00", "26|2026-05"),
            ("gYearMonth", "2026-12", "2026-13"),
            ("gMonth", "--12", "-12"),
            ("gMonthDay", "--02-29", "--02-30"),
            ("gDay", "---31Z", "---32"),
            ("duration", &*format!("P1Y2M3DT4H5M6.7S|-PT1M|P{huge}D"), "P|PT|P1DT|P1M1Y|P1W|P1.5D|P-1D|1D"),
            ("yearMonthDuration", "P1Y2M", "P1D|PT1M"),
            ("dayTimeDuration", "P1DT2M", "P1M"),
            ("hexBinary", "|0aFF", "0|0g"),
            ("base64Binary", "|YQ==|YW I=|YWJj", "YQ|YR==|Y===|YW\nJj| YWJj"),
            ("language", "en|de-1996", "|en_GB|1en|en-"),
            ("token", "|a b", " a|a  b|a\tb"),
        ] {
            let datatype = format!("{XSD}{name}");
            for (texts, is_valid) in [(valid, true), (invalid, false)] {
                for text in texts.split('|') {
                    let form = expected_form(&Literal::typed(text, &datatype));
                    assert_eq!(form.is_none(), is_valid, "{text:?} as {name}");
                }
            }
        }
    }

    #[test]
    fn a_number_has_one_plain_spelling() {
        for (text, name, plain) in [
            ("+007", "int", Some("7")),
            ("7.0E0", "double", Some("7")),
            ("8.609999999999999E0", "double", Some("8.61")),
            ("8.609999999999999E0", "decimal", Some("8.61")),
            ("-.50", "decimal", Some("-0.5")),
            ("-0.0", "decimal", Some("0")),
            ("123456789012345678901234567890", "integer", Some("123456789012345678901234567890")),
            ("007", "string", None),
            ("NaN", "double", None),
        ] {
            assert_eq!(plain_number(&Literal::typed(text, &format!("{XSD}{name}"))).as_deref(), plain);
        }
    }
}
