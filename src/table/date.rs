//! Dates and times as people write them.

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime};

use super::{
    DateOrder,
    error::{Fault, quoted},
};

const TIME_FORMATS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
/// chrono's `%B` accepts a month's short name as well as its full name.
const DATE_FORMATS: [&str; 8] =
    ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d %B %Y", "%d-%B-%Y", "%B %d, %Y", "%B %d %Y"];

pub fn parse_time(text: &str) -> Option<NaiveTime> {
    TIME_FORMATS.iter().find_map(|format| NaiveTime::parse_from_str(text.trim(), format).ok())
}

/// A date, perhaps with a time of day, and with no time zone.
pub fn parse_moment(text: &str, order: Option<DateOrder>) -> Result<NaiveDateTime, Fault> {
    let invalid = || {
        Fault::invalid(format!(
            "{} is no day of the calendar, or lacks a year of four digits; write it like 2026-03-31",
            quoted(text)
        ))
    };
    let (date, time) = match text.find(':').and_then(|colon| text[..colon].rfind([' ', 'T'])) {
        Some(at) => {
            (text[..at].trim_end_matches([' ', ',']), parse_time(&text[at + 1..]).ok_or_else(invalid)?)
        }
        None => (text, NaiveTime::MIN),
    };
    let read = |formats: &[&str]| {
        let dates = formats.iter().filter_map(|format| NaiveDate::parse_from_str(date, format).ok());
        { dates }.find(|date| (1000..=9999).contains(&date.year()))
    };
    let date = read(&DATE_FORMATS).filter(|_| order != Some(DateOrder::Mdy) || !date.contains('.'));
    let date = match (date, order) {
        (Some(date), _) => Some(date),
        (None, Some(DateOrder::Dmy)) => read(&["%d/%m/%Y", "%d-%m-%Y"]),
        (None, Some(DateOrder::Mdy)) => read(&["%m/%d/%Y", "%m-%d-%Y", "%m.%d.%Y", "%Y.%m.%d"]),
        (None, None) => match (read(&["%d/%m/%Y", "%d-%m-%Y"]), read(&["%m/%d/%Y", "%m-%d-%Y"])) {
            (Some(one), Some(other)) if one != other => {
                return Err(Fault::ambiguous(format!(
                    "{} is {one} with the day first and {other} with the month first; say which with dateOrder=dmy or dateOrder=mdy (--date-order)",
                    quoted(text)
                )));
            }
            (one, other) => one.or(other),
        },
    };
    date.map(|date| date.and_time(time)).ok_or_else(invalid)
}

#[cfg(test)]
mod tests {
    use super::{super::NoteCode, *};

    #[test]
    fn a_date_has_one_reading_or_is_refused() {
        let read =
            |text, order| parse_moment(text, order).map(|moment| moment.to_string()).map_err(|fault| fault.0);
        for text in [
            "2026-03-14",
            "2026/3/14",
            "14.03.2026",
            "14/03/2026",
            "3/14/2026",
            "14 Mar 2026",
            "March 14, 2026 0:00",
        ] {
            assert_eq!(read(text, None).as_deref(), Ok("2026-03-14 00:00:00"), "{text}");
        }
        assert_eq!(read("03/04/2026", None), Err(NoteCode::AmbiguousValue));
        assert_eq!(read("03/04/2026 1:30 PM", Some(DateOrder::Mdy)).as_deref(), Ok("2026-03-04 13:30:00"));
        for text in ["14/03/26", "14.03.26", "2026-02-30", "46095", "T:"] {
            assert_eq!(read(text, None), Err(NoteCode::InvalidValue), "{text}");
        }
    }
}
