//! Parsing a query, within bounds that the parser does not have.

use foldhash::HashSet;
use spargebra::SparqlParser;

use super::{Error, algebra::MAX_PARTS};
use crate::rdf::Iri;

pub const MAX_BYTES: usize = 256 << 10;
const MAX_DEPTH: usize = 100;
/// The parser may read the arguments of these functions twice, and the operand of `!` too, so nesting them takes
/// exponential time.
const READ_TWICE: [&str; 4] = ["REGEX", "SUBSTR", "REPLACE", "GROUP_CONCAT"];
const MAX_BYTES_READ: u64 = 4 << 20;
/// The most memory that the parser may build up, and the bytes that each token takes in addition to its text.
const MAX_BYTES_BUILT: usize = 64 << 20;
const TOKEN_BYTES: usize = 16;
/// At each of these keywords, the parser may go through all that it has built before.
const LOOKS_BACK: [&str; 9] =
    ["BIND", "LATERAL", "COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"];
const MAX_TOKENS_REVISITED: usize = 20_000_000;

/// A stack size at which neither the parser nor the engine can overflow. Only the part that is used takes memory.
pub fn stack_bytes(text: &str) -> usize {
    let openings = text.bytes().filter(|byte| b"([{!<".contains(byte)).count();
    (128 << 20) + openings.min(MAX_BYTES) * (4 << 10)
}

/// The length of the comment, string or IRI that `text` starts with, and otherwise of its first word
/// or character.
fn token_length(text: &str) -> usize {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let first = text.chars().next().unwrap_or_default();
    let length = match first {
        '#' => text.find(['\n', '\r']).or(Some(text.len())),
        '\\' => text.char_indices().nth(2).map(|(end, _)| end),
        '<' => {
            let end = text[1..].find(|character: char| character <= ' ' || "<>\"{}|^`".contains(character));
            // `?a<(…)&&?b>1` is two comparisons.
            let is_iri = |end: &usize| {
                let inner = &text[1..=*end];
                text[end + 1..].starts_with('>') && (inner.contains("://") || !inner.contains(['(', '[']))
            };
            end.filter(is_iri).map(|end| end + 2)
        }
        '"' | '\'' => {
            let quote = if text.as_bytes().starts_with(&[first as u8; 3]) { &text[..3] } else { &text[..1] };
            let (bytes, mut end) = (text.as_bytes(), quote.len());
            while end < bytes.len() && !bytes[end..].starts_with(quote.as_bytes()) {
                end += if bytes[end] == b'\\' { 2 } else { 1 };
            }
            Some(text.len().min(end + quote.len()))
        }
        _ if is_word(first) => text.find(|character| !is_word(character)).or(Some(text.len())),
        _ => None,
    };
    length.unwrap_or(first.len_utf8())
}

fn check_nesting(mut text: &str) -> Result<(), Error> {
    // How often the parser may read what is inside each open bracket, and inside the next.
    let (mut open, mut next, mut read) = (vec![1_u64], 1_u64, 0_u64);
    let mut open_triples = 0_usize;
    while !text.is_empty() {
        let token;
        (token, text) = text.split_at(token_length(text));
        let times = open.last().copied().unwrap_or(1);
        match token {
            "(" | "[" | "{" => open.push(times.saturating_mul(std::mem::replace(&mut next, 1))),
            ")" | "]" | "}" if open.len() > 1 => _ = open.pop(),
            // `?a<<urn:x>` is a comparison.
            "<" if text.starts_with('<') && token_length(text) == 1 => {
                (text, open_triples) = (&text[1..], open_triples + 1)
            }
            ">" if text.starts_with('>') => {
                (text, open_triples) = (&text[1..], open_triples.saturating_sub(1))
            }
            "!" if !text.starts_with('=') => next = next.saturating_mul(2),
            "&" | "|" | "," => next = 1,
            word if READ_TWICE.iter().any(|name| name.eq_ignore_ascii_case(word)) => {
                next = next.saturating_mul(2)
            }
            _ => {}
        }
        read = read.saturating_add(times.max(next).saturating_mul(token.len() as u64));
        if open.len().max(open_triples) > MAX_DEPTH || read > MAX_BYTES_READ {
            return Err(Error::TooDeep);
        }
    }
    Ok(())
}

fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let token;
        (token, text) = text.split_at_checked(token_length(text)).filter(|_| !text.is_empty())?;
        Some(token)
    })
}

/// The sizes of the stretches between the commas and semicolons inside one bracket.
#[derive(Clone, Copy, Default)]
struct Stretches {
    current: usize,
    longest: usize,
}

/// Refuses a query that would grow too large in the parser. The parser writes out each prefixed name and relative IRI,
/// copies a subject and a property for each of their objects, and compares each variable with the others. `given` is
/// the length of the longest prefix or base IRI that the query need not declare.
fn check_size(text: &str, given: usize) -> Result<(), Error> {
    // Inside an IRI, a bracket or a comma would mislead the count.
    let iris = text.split('<').skip(1).filter_map(|rest| Some(rest.split_once('>')?.0));
    let iris = iris.filter(|iri| !iri.contains(char::is_whitespace));
    let has_doubtful_iri = iris.clone().any(|iri| iri.contains(['(', '[']) && !iri.contains("://"));
    let longest_iri = iris.map(str::len).max().unwrap_or(0);
    let is_base = |token: &&str| token.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("BASE"));
    let base = given + longest_iri * tokens(text).take_while(|token| *token != "{").filter(is_base).count();

    let (mut outer, mut level, mut built) = (Vec::new(), Stretches::default(), 0_usize);
    let (mut variables, mut previous) = (HashSet::default(), "");
    // The parser binds each IRI after `DESCRIBE` to a variable of its own.
    let (mut revisited, mut described) = (0, None);
    for (before, token) in
        tokens(text).filter(|token| !token.trim().is_empty() && !token.starts_with('#')).enumerate()
    {
        let written_out = match token {
            ":" => base + longest_iri,
            _ if token.starts_with('<')
                && !["<http://", "<https://"].iter().any(|start| token.starts_with(start)) =>
            {
                base
            }
            _ => 0,
        };
        if token.get(..8).is_some_and(|start| start.eq_ignore_ascii_case("DESCRIBE")) && outer.is_empty() {
            described.get_or_insert(0);
        } else if let Some(iris) = described.as_mut().filter(|_| outer.is_empty()) {
            *iris += usize::from(token.starts_with(['<', ':']));
        }
        let bytes = TOKEN_BYTES + token.len() + written_out;
        level.current = level.current.saturating_add(bytes);
        level.longest = level.longest.max(level.current);
        built = built.saturating_add(bytes);
        match token {
            "," | ";" | "~" => {
                built = built.saturating_add(level.longest.saturating_mul(2));
                level.current = 0;
            }
            // An annotation copies the statement before it.
            "|" if previous == "{" => {
                built = built.saturating_add(outer.last().map_or(0, |around: &Stretches| 3 * around.longest));
            }
            "(" | "[" | "{" => {
                let keyword = previous.to_ascii_uppercase();
                revisited += if LOOKS_BACK.iter().any(|name| keyword.ends_with(name)) { before } else { 0 };
                outer.push(level);
                level = Stretches { current: 0, longest: if has_doubtful_iri { level.longest } else { 0 } };
            }
            ")" | "]" | "}" => {
                let (inner, around) = (level, outer.pop().unwrap_or(level));
                level = around;
                if token != "}" {
                    level.current = level.current.saturating_add(inner.current);
                }
            }
            name if ["?", "$"].contains(&previous) => _ = variables.insert(name),
            _ => {}
        }
        if built > MAX_BYTES_BUILT {
            return Err(Error::TooLargeWrittenOut);
        }
        if variables.len().max(described.unwrap_or(0)) > 2 * MAX_PARTS || revisited > MAX_TOKENS_REVISITED {
            return Err(Error::TooManyParts);
        }
        previous = token;
    }
    Ok(())
}

/// The query may use the `prefixes` without declaring them.
pub fn parse(text: &str, base: Option<&Iri>, prefixes: &[(String, Iri)]) -> Result<spargebra::Query, Error> {
    if text.len() > MAX_BYTES {
        return Err(Error::TooLong);
    }
    check_nesting(text)?;
    let given = prefixes.iter().map(|(_, namespace)| namespace).chain(base).map(|iri| iri.len());
    check_size(text, given.max().unwrap_or(0))?;
    let invalid = |error: &dyn std::error::Error| Error::Syntax(error.to_string());
    let mut parser = SparqlParser::new();
    if let Some(base) = base {
        parser = parser.with_base_iri(base.as_str()).map_err(|error| invalid(&error))?;
    }
    for (name, namespace) in prefixes {
        parser = parser.with_prefix(name, namespace.as_str()).map_err(|error| invalid(&error))?;
    }
    parser.clone().parse_query(text).map_err(|error| match parser.parse_update(text) {
        Ok(update) if !update.operations.is_empty() => Error::Update,
        _ => Error::Syntax(explained(&error.to_string(), text)),
    })
}

/// Rewords the parser's message, `error at 1:8: expected …`, and quotes the text before the error. The parser's own
/// message may have a page of character classes, or only the last keyword that it tried.
fn explained(message: &str, text: &str) -> String {
    let place = || {
        let (place, expected) = message.strip_prefix("error at ")?.split_once(": ")?;
        let (line, column) = place.split_once(':')?;
        let (line, column) = (line.parse::<usize>().ok()?, column.parse::<usize>().ok()?);
        let before = text.split('\n').nth(line.checked_sub(1)?)?.chars().take(column);
        let near: String = before.skip(column.saturating_sub(30)).collect();
        let expected = match expected {
            _ if expected.contains("Prefix not found") => "a prefix is not declared; add a PREFIX line",
            _ if expected.len() > 200 || expected.split(' ').count() == 2 => {
                "check the brackets, dots and spelling there"
            }
            _ => expected,
        };
        Some(format!("at line {line}, column {column}, after {:?}: {expected}", near.trim()))
    };
    place().unwrap_or_else(|| message.to_owned())
}
