//! Numbers as people write them.

use super::{
    DecimalMark,
    cell::Cell,
    error::{Fault, quoted},
};

/// The number of significant digits that a spreadsheet program keeps.
pub const DIGITS: usize = 15;
/// The greatest exponent that is written out.
const MAX_EXPONENT: i32 = 400;

impl DecimalMark {
    fn character(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }
}

/// How to take `1,234` and `1.234`, whose mark may stand before a fraction or before thousands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notation {
    /// The sender has said which is the decimal mark.
    Declared(DecimalMark),
    /// This mark stands before a fraction. The other is ambiguous.
    Likely(DecimalMark),
    Unknown,
}

/// Formats a number as a spreadsheet shows it, rounded to 15 digits, so that `0.1 + 0.2` gives `0.3`.
pub fn as_shown(value: f64) -> String {
    let exact = (value + 0.0).to_string();
    if exact.len() <= DIGITS { exact } else { rounded(value, DIGITS).to_string() }
}

pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.saturating_sub(1))
        .parse()
        .ok()
        .filter(|rounded: &f64| rounded.is_finite())
        .unwrap_or(value)
}

pub fn significant_digits(plain: &str) -> usize {
    plain.trim_matches(['-', '0', '.']).bytes().filter(u8::is_ascii_digit).count()
}

/// The value of a plain decimal number, if a number cell holds it exactly and shows it in full.
pub fn for_cell(plain: &str) -> Option<f64> {
    let value: f64 = plain.parse().ok()?;
    let is_in_range = value == 0.0 || (1e-9..1e15).contains(&value.abs());
    (is_in_range && significant_digits(plain) <= DIGITS && value.to_string() == plain).then_some(value)
}

/// Whether the text is like `1.23457E+17`, which Excel writes for a number of 12 digits or more.
pub fn is_cut_short(text: &str) -> bool {
    let Some((digits, exponent)) = text.split_once("E+") else { return false };
    matches!(digits.trim_start_matches('-').as_bytes(), [b'1'..=b'9', b'.' | b',', fraction @ ..]
        if (3..=5).contains(&fraction.len()) && fraction.iter().all(u8::is_ascii_digit))
        && exponent.parse().is_ok_and(|exponent: u16| exponent >= 11)
}

/// The text's decimal mark, if the text has a fraction and can be read as a number in only one way.
pub fn evident_mark(text: &str) -> Option<DecimalMark> {
    let mark = if text.rfind(',') > text.rfind('.') { DecimalMark::Comma } else { DecimalMark::Point };
    (text.matches(mark.character()).count() == 1 && parse(text, Notation::Unknown).is_ok()).then_some(mark)
}

/// Parses a number, and returns its shortest decimal form, with a decimal point and no exponent.
pub fn parse(text: &str, notation: Notation) -> Result<String, Fault> {
    let read = |mark: DecimalMark| parse_with(text, mark);
    let (point, comma) = match notation {
        Notation::Declared(mark) => {
            let wrong = || {
                format!(
                    "{} is not a number whose decimal mark is \"{}\"; correct it, or the setting `decimal`",
                    quoted(text),
                    mark.character()
                )
            };
            return read(mark).ok_or_else(|| Fault::invalid(wrong()));
        }
        _ if !text.contains([',', '.']) => (read(DecimalMark::Point), None),
        _ => (read(DecimalMark::Point), read(DecimalMark::Comma)),
    };
    match (point, comma, notation) {
        (Some(only), None, _) | (None, Some(only), _) => Ok(only),
        (Some(point), _, Notation::Likely(DecimalMark::Point)) if text.contains('.') => Ok(point),
        (_, Some(comma), Notation::Likely(DecimalMark::Comma)) if text.contains(',') => Ok(comma),
        (Some(point), Some(comma), _) => Err(Fault::ambiguous(format!(
            "{} is {point} with a decimal point and {comma} with a decimal comma; say which with decimal=point or decimal=comma (--decimal)",
            quoted(text)
        ))),
        (None, None, _) => Err(Fault::invalid(format!(
            "{} is not a number; write the number alone, or empty the cell",
            quoted(text)
        ))),
    }
}

fn parse_with(text: &str, mark: DecimalMark) -> Option<String> {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let text = text.trim();
    let (sign, text) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (text, exponent) = match text.split_once(['e', 'E']) {
        Some((text, exponent)) => {
            (text, exponent.parse().ok().filter(|one| (-MAX_EXPONENT..=MAX_EXPONENT).contains(one))?)
        }
        None => (text, 0),
    };
    let (whole, fraction) = text.split_once(mark.character()).unwrap_or((text, ""));
    let mut digits = String::with_capacity(text.len());
    match whole.chars().find(|character| !character.is_ascii_digit()) {
        None => digits.push_str(whole),
        Some(between @ (',' | '.' | ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')) => {
            for (place, group) in whole.split(between).enumerate() {
                let fits = if place == 0 {
                    (1..=3).contains(&group.len()) && !group.starts_with('0')
                } else {
                    group.len() == 3
                };
                digits.push_str(Some(group).filter(|group| fits && is_digits(group))?);
            }
        }
        Some(_) => return None,
    }
    if !is_digits(fraction) || digits.len() + fraction.len() == 0 {
        return None;
    }
    let point = digits.len() as i64 + i64::from(exponent);
    digits.push_str(fraction);
    let zeros = |count: i64| "0".repeat(usize::try_from(count).unwrap_or(0));
    if exponent != 0 {
        digits = [zeros(-point), digits.clone(), zeros(point - digits.len() as i64)].concat();
    }
    let (whole, fraction) = digits.split_at(usize::try_from(point).unwrap_or(0));
    Some(match (whole.trim_start_matches('0'), fraction.trim_end_matches('0')) {
        ("", "") => "0".to_owned(),
        (whole, "") => [sign, whole].concat(),
        ("", fraction) => [sign, "0.", fraction].concat(),
        (whole, fraction) => [sign, whole, ".", fraction].concat(),
    })
}

/// Infers the notation of a file's numbers from the cells that have only one reading.
pub(super) fn notation_of<'c>(cells: impl Iterator<Item = &'c Cell>, has_semicolons: bool) -> Notation {
    let (mut has_points, mut has_commas) = (false, false);
    for cell in cells {
        let Cell::Text(text) = cell else { continue };
        let is_news =
            (has_semicolons && !has_points && text.contains('.')) || (!has_commas && text.contains(','));
        match Some(text).filter(|text| is_news && text.len() < 40).and_then(|text| evident_mark(text)) {
            Some(DecimalMark::Point) => has_points = true,
            Some(DecimalMark::Comma) => has_commas = true,
            None => {}
        }
    }
    match (has_semicolons, has_points, has_commas) {
        (false, _, false) | (true, true, false) => Notation::Likely(DecimalMark::Point),
        (true, false, true) => Notation::Likely(DecimalMark::Comma),
        _ => Notation::Unknown,
    }
}

#[cfg(test)]
mod tests {
    use super::{super::NoteCode, *};

    #[test]
    fn a_number_has_one_reading_or_is_refused() {
        let usual = Notation::Likely(DecimalMark::Point);
        for (text, plain) in [
            ("12,50", "12.5"),
            ("1.234", "1.234"),
            ("1.234,5", "1234.5"),
            ("1,234,567", "1234567"),
            ("1\u{a0}234,5", "1234.5"),
            ("0,125", "0.125"),
            ("\u{2212}.5", "-0.5"),
            ("-0.0", "0"),
            ("1.5E-3", "0.0015"),
            ("12e2", "1200"),
        ] {
            assert_eq!(parse(text, usual).as_deref(), Ok(plain), "{text}");
        }
        assert_eq!(parse("1,234", usual).unwrap_err().0, NoteCode::AmbiguousValue);
        assert_eq!(
            parse("1.234", Notation::Likely(DecimalMark::Comma)).unwrap_err().0,
            NoteCode::AmbiguousValue
        );
        assert_eq!(parse("1,234", Notation::Declared(DecimalMark::Point)).as_deref(), Ok("1234"));
        for text in ["", ".", "1,2,3", "12 bar", "50%", "1e999", "1 23", "NaN"] {
            assert_eq!(parse(text, usual).unwrap_err().0, NoteCode::InvalidValue, "{text}");
        }
    }
}
