//! Converts one value between a cell and an RDF term.

use std::borrow::Cow;

use chrono::{Datelike, NaiveDateTime, NaiveTime, Timelike};

use super::{
    DateOrder,
    cell::Cell,
    compile::Column,
    date,
    error::{Fault, quoted},
    number::{self, Notation},
    text,
};
use crate::rdf::{
    Iri, Literal, Term,
    vocab::{XSD, XSD_DOUBLE, XSD_STRING},
    xsd,
};

/// What the values of a column are.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Link,
    /// Text in a language.
    Tagged(String),
    Typed(Iri),
}

/// Groups the XSD datatypes by how their cells are read and written.
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Integer,
    Decimal,
    Floating,
    Boolean,
    Date,
    DateTime,
    Time,
    Text,
}

/// How the numbers and dates of a sheet are written, where they are text.
#[derive(Clone, Copy)]
pub struct Conventions {
    pub notation: Notation,
    pub date_order: Option<DateOrder>,
    /// Whether the file is CSV or was downloaded as CSV, so that its texts may have protective apostrophes.
    pub is_guarded: bool,
}

impl Kind {
    pub fn of(term: &Term<'_>) -> Self {
        match term {
            Term::Literal(Literal { language: Some(language), .. }) => Self::Tagged((*language).to_owned()),
            Term::Literal(literal) => Self::Typed(Iri::checked(literal.datatype)),
            _ => Self::Link,
        }
    }
}

impl Family {
    pub fn of(datatype: &str) -> Self {
        match datatype.strip_prefix(XSD).unwrap_or_default() {
            "string" => Self::Text,
            "decimal" => Self::Decimal,
            "double" | "float" => Self::Floating,
            "boolean" => Self::Boolean,
            "date" => Self::Date,
            "dateTime" | "dateTimeStamp" => Self::DateTime,
            "time" => Self::Time,
            name if xsd::is_integer_type(name) => Self::Integer,
            _ => Self::Text,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Decimal | Self::Floating)
    }
}

impl Column {
    pub(super) fn family(&self) -> Family {
        if let Some(Kind::Typed(datatype)) = &self.kind { Family::of(datatype) } else { Family::Text }
    }

    /// The cell for a value. What a typed cell cannot hold exactly is text.
    pub(super) fn cell_of(&self, spelling: &str) -> Cell {
        let literal = match Term::from_spelling(spelling) {
            Term::Literal(literal) => literal,
            Term::Blank => return Cell::Empty,
            Term::Iri(iri) => {
                let key = |template: &crate::rdf::IriTemplate| {
                    template
                        .value_in(iri)
                        .filter(|key| text::cleaned(key) == *key && !key.is_empty() && !key.starts_with('<'))
                };
                return Cell::Text(
                    self.link
                        .as_ref()
                        .map_or(iri.into(), |template| key(template).unwrap_or(spelling.to_owned()).into()),
                );
            }
        };
        let lexical = &*literal.lexical;
        // Excel has no days before 1900, counts a 29 February in that year, and shows whole seconds.
        let moment = |moment: NaiveDateTime| {
            ((1901..=9999).contains(&moment.year()) && moment.nanosecond() == 0)
                .then_some(Cell::Moment(moment))
        };
        let typed = match Family::of(literal.datatype) {
            Family::Integer | Family::Decimal | Family::Floating => {
                xsd::plain_number(&literal).map(|plain| match number::for_cell(&plain) {
                    Some(value) => Cell::Number(value),
                    None => Cell::Text(if plain.len() > lexical.len() + number::DIGITS {
                        lexical.into()
                    } else {
                        plain.into()
                    }),
                })
            }
            Family::Boolean => ["false", "true", "0", "1"]
                .iter()
                .position(|word| *word == lexical)
                .map(|at| Cell::Boolean(at % 2 == 1)),
            Family::Date if lexical.len() == 10 => {
                lexical.parse::<chrono::NaiveDate>().ok().and_then(|date| moment(date.into()))
            }
            Family::DateTime => lexical.parse().ok().and_then(moment),
            _ => None,
        };
        typed.unwrap_or_else(|| Cell::of_text(lexical))
    }

    /// Whether the cell has the `stored` value, in whatever form a spreadsheet program has saved it.
    pub(super) fn shows(&self, cell: &Cell, stored: &str, conventions: Conventions) -> bool {
        let shown = self.cell_of(stored);
        let is_same_text = |text: &str| text::is_same(text, &shown.text());
        let is_shown = match (cell, &shown) {
            (Cell::Error(_) | Cell::Uncalculated, _) => return false,
            _ if *cell == shown => true,
            (Cell::Empty, _) => is_same_text(""),
            // A download with decimal commas may have only numbers like 1,125, which leave the notation unknown.
            (Cell::Text(text), Cell::Number(_))
                if conventions.notation == Notation::Unknown && is_same_text(&text.replace(',', ".")) =>
            {
                true
            }
            (Cell::Text(text), _) => {
                is_same_text(text) || (conventions.is_guarded && is_same_text(text::unguarded(text)))
            }
            // A program has taken the text for a number, and has kept what it could.
            (Cell::Number(value), Cell::Text(text)) => {
                text.trim().parse().is_ok_and(|own| number::as_shown(own) == number::as_shown(*value))
            }
            _ => false,
        };
        let value = || match Term::from_spelling(stored) {
            Term::Blank => None,
            term => self.term_as(cell, &Kind::of(&term), conventions).ok(),
        };
        is_shown
            || (*cell != Cell::Empty
                && value().is_some_and(|value| value == stored || (self.cell_of(&value) == shown)))
    }

    /// The term for a cell that is not empty. A column of no declared kind keeps the kind of the value that it replaces.
    pub(super) fn term_of(
        &self,
        cell: &Cell,
        replaced: Option<&str>,
        conventions: Conventions,
    ) -> Result<String, Fault> {
        if let Some(kind) = &self.kind {
            return self.term_as(cell, kind, conventions);
        }
        let Some(kind) = replaced.map(|replaced| Kind::of(&Term::from_spelling(replaced))) else {
            return literal(cell, XSD_STRING, conventions);
        };
        self.term_as(cell, &kind, conventions).or_else(|fault| match &kind {
            // A cell that held an integer may get a fraction. It then becomes a double, as in JSON-LD.
            Kind::Typed(datatype) if Family::of(datatype) == Family::Integer => {
                literal(cell, XSD_DOUBLE, conventions)
            }
            _ => Err(fault),
        })
    }

    fn term_as(&self, cell: &Cell, kind: &Kind, conventions: Conventions) -> Result<String, Fault> {
        match kind {
            Kind::Typed(datatype) => literal(cell, datatype, conventions),
            Kind::Tagged(language) => Ok(Literal::tagged(as_text(cell, conventions)?, language).spelling()),
            Kind::Link => Ok(format!("<{}>", self.target(cell, conventions)?)),
        }
    }

    /// The IRI that a cell links to. An IRI in angle brackets is taken as it is, even in a column of keys.
    pub(super) fn target(&self, cell: &Cell, conventions: Conventions) -> Result<Iri, Fault> {
        let text = as_text(cell, conventions)?;
        let iri = match (crate::rdf::unbracket(&text), &self.link) {
            (None, Some(template)) => template.expand([&text]),
            (inside, _) => inside.unwrap_or(&text).parse(),
        };
        iri.ok().filter(|iri| iri.len() <= MAX_IRI_BYTES).ok_or_else(|| {
            Fault::invalid(format!(
                "{} gives no IRI; write the full IRI, or give the column a `link`",
                quoted(&text)
            ))
        })
    }
}

/// The default limit on the IRIs of documents.
pub const MAX_IRI_BYTES: usize = 8192;

pub fn as_text(cell: &Cell, conventions: Conventions) -> Result<Cow<'_, str>, Fault> {
    let failed = |error: &str| {
        Fault::invalid(format!(
            "the cell has the error {}; correct its formula, or type the value",
            quoted(error)
        ))
    };
    match cell {
        Cell::Error(error) => Err(failed(error)),
        Cell::Uncalculated => Err(Fault::ambiguous(
            "the cell has a formula with no stored value; open the file in Excel or LibreOffice, calculate it, and save it".to_owned(),
        )),
        Cell::Number(value) if value.abs() >= 1e15 => Err(Fault::ambiguous(format!(
            "a number cell keeps only 15 digits, so {value:e} may have lost some; format the cell as text, and type it again"
        ))),
        Cell::Text(text) if conventions.is_guarded && text::is_error(text) => Err(failed(text)),
        Cell::Text(text) if conventions.is_guarded => Ok(text::cleaned(text::unguarded(text))),
        Cell::Text(text) => Ok(text::cleaned(text)),
        other => Ok(other.text()),
    }
}

fn literal(cell: &Cell, datatype: &str, conventions: Conventions) -> Result<String, Fault> {
    let family = Family::of(datatype);
    let text = match cell {
        Cell::Number(value) if family == Family::Floating => value.to_string().into(),
        Cell::Text(text)
            if conventions.is_guarded && family != Family::Floating && number::is_cut_short(text) =>
        {
            return Err(Fault::ambiguous(format!(
                "{} looks like a long number that Excel has cut short in CSV; write all its digits, or use XLSX",
                quoted(text)
            )));
        }
        _ => as_text(cell, conventions)?,
    };
    let is_valid = |lexical: &str| xsd::expected_form(&Literal::typed(lexical, datatype)).is_none();
    let lexical: Cow<'_, str> = match family {
        Family::Floating if ["INF", "-INF", "NaN"].contains(&&*text) => text,
        Family::Integer | Family::Decimal | Family::Floating => {
            let plain = if let Cell::Number(_) = cell {
                text
            } else {
                number::parse(&text, conventions.notation)?.into()
            };
            match plain.parse::<f64>().ok().filter(|_| family == Family::Floating) {
                Some(value) => xsd::canonical_double(value).into(),
                None => plain,
            }
        }
        Family::Boolean => match &*text.to_lowercase() {
            "true" | "yes" | "1" => "true".into(),
            "false" | "no" | "0" => "false".into(),
            _ => {
                return Err(Fault::invalid(format!(
                    "{} is neither true nor false; write one of them, or yes or no",
                    quoted(&text)
                )));
            }
        },
        Family::Date | Family::DateTime | Family::Time if is_valid(&text) => text,
        Family::Date | Family::DateTime => {
            let moment = date::parse_moment(&text, conventions.date_order)?;
            match family {
                Family::Date if moment.time() == NaiveTime::MIN => moment.date().to_string().into(),
                _ => format!("{}T{}", moment.date(), moment.time()).into(),
            }
        }
        Family::Time => date::parse_time(&text).map_or(text, |time| time.to_string().into()),
        Family::Text => text,
    };
    let literal = Literal::typed(lexical, datatype);
    match xsd::expected_form(&literal).filter(|_| datatype != XSD_STRING) {
        None => Ok(literal.spelling()),
        Some(form) => Err(Fault::invalid(format!(
            "{} is no valid xsd:{}; write {form}",
            quoted(&literal.lexical),
            &datatype[XSD.len()..]
        ))),
    }
}
