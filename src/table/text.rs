//! Protects text from spreadsheet programs, which would run it as a formula, take it for a number, or alter it.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// The most UTF-16 code units that a cell of Excel holds.
const CELL_UNITS: usize = 32_767;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const ERRORS: [&str; 9] =
    ["#REF!", "#N/A", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"];

/// Whether the text is what a failed formula leaves in CSV.
pub fn is_error(text: &str) -> bool {
    text.starts_with('#') && ERRORS.contains(&text.trim_end())
}

/// Whether a spreadsheet program that opens CSV may run the text, or turn it into a number, date or truth value.
/// Leading apostrophes are skipped, so the text `'007` gets a second apostrophe, and keeps its own after an upload.
fn is_at_risk(text: &str) -> bool {
    let rest = text.trim_start_matches(|first: char| first == '\'' || first.is_whitespace());
    if rest.starts_with(['=', '+', '-', '@']) || is_error(rest) {
        return true;
    }
    if !rest.bytes().any(|byte| byte.is_ascii_digit()) {
        return ["true", "false"].iter().any(|word| rest.trim_end().eq_ignore_ascii_case(word));
    }
    let starts_with_letter = rest.starts_with(char::is_alphabetic);
    let is_part_of_value = |word: &str| {
        let is = |other: &str| word.eq_ignore_ascii_case(other);
        let is_month = word.len() >= 3 && MONTHS.iter().any(|month| month.get(..word.len()).is_some_and(is));
        is_month || (!starts_with_letter && ["e", "t", "a", "p", "am", "pm"].into_iter().any(is))
    };
    rest.split(|character: char| !character.is_alphabetic())
        .filter(|word| !word.is_empty())
        .all(is_part_of_value)
}

/// The text for a field of CSV. A text that is at risk gets a leading apostrophe, which this module calls a guard.
pub fn guarded(text: &str) -> Cow<'_, str> {
    if is_at_risk(text) { format!("'{text}").into() } else { text.into() }
}

pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_at_risk(rest)).unwrap_or(text)
}

/// Spreadsheet programs drop or replace these characters.
fn is_fragile(character: char) -> bool {
    (character.is_control() && character != '\n') || matches!(character, '\u{fffe}' | '\u{ffff}' | '\u{feff}')
}

/// What a workbook shows of the text: no more than a cell holds, and an ellipsis if there is more.
pub fn fitted(text: &str) -> Cow<'_, str> {
    if text.len() <= CELL_UNITS || text.encode_utf16().count() <= CELL_UNITS {
        return text.into();
    }
    let mut units = 0;
    let fits = |character: &char| {
        units += character.len_utf16();
        units < CELL_UNITS
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// Whether a cell's text is the stored one, or what a spreadsheet program makes of it without being asked.
pub fn is_same(cell: &str, stored: &str) -> bool {
    let essence = |text: &str| cleaned(text).replace('\t', " ").replace(is_fragile, "").trim().to_owned();
    let without_breaks =
        |text: &str| text.replace(|character: char| is_fragile(character) || character == '\n', "");
    cell == stored
        || essence(cell) == essence(&fitted(stored))
        || essence(cell) == essence(stored)
        || (cell.len() >= CELL_UNITS - 1
            && stored.starts_with(cell)
            && cell.encode_utf16().count() >= CELL_UNITS - 1)
        || (stored.contains(is_fragile) && without_breaks(cell).trim() == without_breaks(stored).trim())
}

/// Normalizes a cell's text, so that texts which look the same are equal: trims it, makes line breaks `\n`, turns
/// no-break spaces into spaces, and composes accents (NFC).
pub fn cleaned(text: &str) -> Cow<'_, str> {
    let text = text.trim();
    if text.is_ascii() && !text.contains('\r') {
        return text.into();
    }
    text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ").nfc().collect()
}

/// A header or a sheet's name in the form in which it is compared, without regard to case, spacing and underscores.
pub fn folded(text: &str) -> String {
    let counts = |character: &char| !character.is_whitespace() && !matches!(character, '_' | '\u{feff}');
    unguarded(text).nfkc().filter(counts).flat_map(char::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_at_risk_is_guarded_and_all_comes_back() {
        let risky = [
            "=1+1",
            " @SUM(A1)",
            "007",
            "1E5",
            "1-2",
            "Mar 3",
            "SEPT2",
            "TRUE",
            "#N/A",
            "'007",
            "5%",
            "3 pm",
        ];
        let safe =
            ["P-101", "E-201", "T-1", "21-PA-001", "'tis", "May", "#1 pump", "2026-03-04T10:00:00Z", ""];
        for text in risky.iter().chain(&safe) {
            assert_eq!(guarded(text) != *text, risky.contains(text), "{text}");
            assert_eq!(unguarded(&guarded(text)), *text);
        }
    }
}
