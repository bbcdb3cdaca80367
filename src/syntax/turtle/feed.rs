//! Gives lexemes to one of oxttl's parsers, enforces our limits, and finds the position of each error.

use oxttl::{
    TurtleSyntaxError,
    n3::{LowLevelN3Parser, N3Quad},
    nquads::LowLevelNQuadsParser,
    ntriples::LowLevelNTriplesParser,
    trig::LowLevelTriGParser,
    turtle::LowLevelTurtleParser,
};

use super::lexemes::Lexeme;
use crate::{
    rdf::Reservation,
    syntax::{
        ParseOptions, Syntax,
        allowance::Allowance,
        error::{Cause, Fault, UNRESOLVABLE, excerpt},
    },
};

/// The deepest nesting of brackets. oxttl keeps a few hundred bytes for each open bracket, which the limit on the size
/// of statements does not count.
pub(super) const MAX_NESTING: usize = 250_000;
/// What oxttl keeps for an open bracket or a prefix, beside an IRI.
const BYTES_PER_ENTRY: usize = 400;
/// How many lexemes are searched for the one that spelled a faulty term.
const REMEMBERED: usize = 16;

/// What oxttl's low-level parsers have in common.
pub(super) trait Parser {
    type Statement;
    /// Whether the syntax has one statement on each line.
    const BY_LINE: bool;
    /// The syntax that adds named graphs to this one.
    const WITH_GRAPHS: Option<Syntax>;

    fn extend(&mut self, text: &str);
    fn finish(&mut self);
    fn next(&mut self) -> Option<Result<Self::Statement, TurtleSyntaxError>>;
    fn base(&self) -> Option<&str>;
}

macro_rules! parser {
    ($parser:ty, $statement:ty, by_line: $by_line:expr, with_graphs: $with_graphs:expr, base: $base:expr) => {
        impl Parser for $parser {
            type Statement = $statement;
            const BY_LINE: bool = $by_line;
            const WITH_GRAPHS: Option<Syntax> = $with_graphs;

            fn extend(&mut self, text: &str) {
                self.extend_from_slice(text.as_bytes());
            }

            fn finish(&mut self) {
                self.end();
            }

            fn next(&mut self) -> Option<Result<$statement, TurtleSyntaxError>> {
                self.parse_next()
            }

            fn base(&self) -> Option<&str> {
                $base(self)
            }
        }
    };
}

parser!(LowLevelNTriplesParser, oxrdf::Triple, by_line: true, with_graphs: Some(Syntax::NQuads), base: |_| None);
parser!(LowLevelNQuadsParser, oxrdf::Quad, by_line: true, with_graphs: None, base: |_| None);
parser!(LowLevelTurtleParser, oxrdf::Triple, by_line: false, with_graphs: Some(Syntax::TriG), base: Self::base_iri);
parser!(LowLevelTriGParser, oxrdf::Quad, by_line: false, with_graphs: None, base: Self::base_iri);
parser!(LowLevelN3Parser, N3Quad, by_line: false, with_graphs: None, base: Self::base_iri);

/// The builder of a parser, with the base of the options if they have one.
pub(super) fn based<B: Clone, E>(
    builder: B,
    with_base: fn(B, String) -> Result<B, E>,
    options: &ParseOptions,
) -> B {
    options
        .base
        .as_ref()
        .and_then(|base| with_base(builder.clone(), base.to_string()).ok())
        .unwrap_or(builder)
}

pub(super) struct Feed<'a, P> {
    parser: P,
    iri_bytes: usize,
    statement_bytes: u64,
    /// The latest lexemes other than line ends, as a ring buffer in which `count` gives the next slot.
    recent: [Lexeme<'a>; REMEMBERED],
    count: usize,
    current: Lexeme<'a>,
    /// How many bytes the parser had been given before the current lexeme, and has been given now.
    given: (usize, usize),
    depth: usize,
    /// The length of the longest namespace or base so far, which is what one name can expand by.
    longest: usize,
    /// Directives and empty graphs expand without making a statement, so they have an allowance of their own.
    allowance: Allowance,
    /// What the parser keeps of the directives, and the longest lexeme that it has been given.
    declared_bytes: usize,
    longest_lexeme: usize,
    memory: Reservation,
}

/// The latest lexemes of a [`Feed`], copied so that it can go on with the next piece of the text.
#[derive(Default)]
pub(super) struct Remembered([(String, usize); REMEMBERED]);

impl Remembered {
    /// In a syntax with one statement on each line, whether the lines so far have no bearing on the next.
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|(text, _)| text.is_empty())
    }
}

impl<'a, P: Parser> Feed<'a, P> {
    pub fn new(parser: P, options: &ParseOptions) -> Self {
        Self {
            parser,
            iri_bytes: options.iri_bytes,
            statement_bytes: options.statement_bytes,
            recent: [Lexeme::default(); REMEMBERED],
            count: 0,
            current: Lexeme::default(),
            given: (0, 0),
            depth: 0,
            longest: options.base.as_deref().map_or(0, str::len),
            allowance: Allowance::new(options.statement_bytes),
            declared_bytes: 0,
            longest_lexeme: 0,
            memory: Reservation::default(),
        }
    }

    /// Detaches the feed from the current piece of text, so that it can `resume` with the next piece.
    pub fn pause(self) -> (Feed<'static, P>, Remembered) {
        // Of a string, only its first quote is ever looked at again.
        let copy = |Lexeme { text, offset }| {
            (if text.starts_with(['"', '\'']) { &text[..1] } else { text }.to_owned(), offset)
        };
        let remembered = Remembered(self.recent.map(copy));
        let feed = Feed {
            parser: self.parser,
            iri_bytes: self.iri_bytes,
            statement_bytes: self.statement_bytes,
            recent: Default::default(),
            count: self.count,
            current: Lexeme::default(),
            given: self.given,
            depth: self.depth,
            longest: self.longest,
            allowance: self.allowance,
            declared_bytes: self.declared_bytes,
            longest_lexeme: self.longest_lexeme,
            memory: self.memory,
        };
        (feed, remembered)
    }

    pub fn resume(&mut self, remembered: &'a Remembered) {
        self.recent = remembered.0.each_ref().map(|(text, offset)| Lexeme { text, offset: *offset });
    }

    pub fn into_parser(self) -> P {
        self.parser
    }

    /// The lexeme that came `back` places before the latest one.
    fn earlier(&self, back: usize) -> Lexeme<'a> {
        self.recent[(self.count + REMEMBERED - 1 - back) % REMEMBERED]
    }

    /// Gives the parser a lexeme. The statements that it completes must be taken before the next is given.
    pub fn give(&mut self, lexeme: Lexeme<'a>) -> Result<(), Fault> {
        self.current = lexeme;
        if lexeme.is_end() {
            self.parser.finish();
            return Ok(());
        }
        if !lexeme.is_line_end() {
            self.recent[self.count % REMEMBERED] = lexeme;
            self.count += 1;
            if self.is_version() {
                return Ok(());
            }
            self.hold_limits().map_err(|cause| cause.at(lexeme.offset))?;
            // A lexeme is copied to the parser's buffer, to a token and to the dataset.
            self.longest_lexeme = self.longest_lexeme.max(lexeme.text.len());
            // An open bracket keeps its predicate in a string that has grown, and so has room to spare.
            let nesting = self.depth * (BYTES_PER_ENTRY + 3 * self.longest);
            self.memory.resize(nesting + self.declared_bytes + 4 * self.longest_lexeme)?;
        } else if P::BY_LINE && self.earlier(0).text == "." {
            self.recent = Default::default();
        }
        match lexeme.reference().filter(|reference| is_unresolvable(reference)) {
            Some(reference) => self.give_text(&format!("<{UNRESOLVABLE}{reference}>")),
            None => self.give_text(lexeme.text),
        }
        Ok(())
    }

    /// Gives the parser a text in place of the current lexeme. A space follows, so that the parser sees where the text
    /// ends.
    pub fn give_text(&mut self, text: &str) {
        self.parser.extend(text);
        self.parser.extend(" ");
        self.given = (self.given.1, self.given.1 + text.len() + 1);
    }

    /// Makes `lexeme` the one that errors are reported at, without giving it to the parser.
    pub fn stand_at(&mut self, lexeme: Lexeme<'a>) {
        self.current = lexeme;
    }

    /// Whether the latest lexeme is a part of `VERSION "1.2"` in N-Triples or N-Quads, where oxttl does not know that
    /// directive. It is skipped, and the document is refused only if it uses a feature of RDF 1.2.
    fn is_version(&self) -> bool {
        let (latest, before) = (self.earlier(0).text, self.earlier(1).text);
        P::BY_LINE
            && (latest == "VERSION" && matches!(before, "" | ".")
                || before == "VERSION" && latest.starts_with('"'))
    }

    fn hold_limits(&mut self) -> Result<(), Cause> {
        let (latest, before) = (self.earlier(0), self.earlier(1).text);
        match latest.text {
            "[" | "(" | "{" => {
                self.depth += 1;
                if self.depth > MAX_NESTING {
                    return Err(Cause::too_deep(MAX_NESTING));
                }
                // Each open bracket holds an expanded predicate.
                Allowance::new(self.statement_bytes).spend(self.depth.saturating_mul(self.longest))
            }
            "]" | ")" | "}" => {
                self.depth = self.depth.saturating_sub(1);
                self.allowance.spend(if before == "{" { self.longest } else { 0 })
            }
            _ => match latest.reference() {
                Some(reference) if self.is_declaration() => self.declare(reference),
                _ => Ok(()),
            },
        }
    }

    /// Whether the latest lexeme stands where a namespace or a base does.
    fn is_declaration(&self) -> bool {
        let is =
            |back, name: &str| self.earlier(back).text.trim_start_matches('@').eq_ignore_ascii_case(name);
        !P::BY_LINE && (is(1, "base") || is(2, "prefix") && self.earlier(1).text.ends_with(':'))
    }

    fn declare(&mut self, reference: &str) -> Result<(), Cause> {
        let iri = match self.parser.base() {
            Some(base) if !has_scheme(reference) && !is_unresolvable(reference) => {
                self.allowance.spend(base.len())?;
                oxiri::Iri::parse_unchecked(base).resolve_unchecked(reference).into_inner()
            }
            _ => reference.to_owned(),
        };
        // An escape is up to ten bytes for one character.
        let escapes = iri.matches("\\u").count() * 5 + iri.matches("\\U").count() * 9;
        let length = iri.len().saturating_sub(escapes);
        self.longest = self.longest.max(length);
        self.declared_bytes += BYTES_PER_ENTRY / 2 + length;
        match Cause::of_iri(&iri, self.iri_bytes.saturating_add(escapes)) {
            // An invalid namespace, or an IRI with escapes, is accepted here. The statements that use it are checked
            // one by one.
            Some(Cause::InvalidIri { .. }) if escapes > 0 || self.earlier(1).text.ends_with(':') => Ok(()),
            None => Ok(()),
            Some(cause) => Err(cause),
        }
    }

    /// The next statement that the lexemes so far complete.
    pub fn statement(&mut self) -> Result<Option<P::Statement>, Fault> {
        self.parser.next().transpose().map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &TurtleSyntaxError) -> Fault {
        let (lexeme, message) = (self.current, error.message());
        let within = usize::try_from(error.location().start.offset).unwrap_or(0).saturating_sub(self.given.0);
        let between = |start: &str, end: &str| Some(message.split_once(start)?.1.split_once(end)?.0);
        let names_graph = match P::BY_LINE {
            true => message.ends_with("followed by a dot") && lexeme.text.starts_with(['<', '_']),
            false => {
                lexeme.text.eq_ignore_ascii_case("graph")
                    || lexeme.text == "{" && message.ends_with("predicate")
            }
        };
        let cause = if let Some(syntax) = P::WITH_GRAPHS.filter(|_| names_graph) {
            Cause::NamedGraph(syntax)
        } else if let Some(prefix) = between("The prefix ", ": has not been declared") {
            Cause::UnknownPrefix(excerpt(prefix))
        } else if let Some(cause) =
            between(" builds IRI ", " that is invalid").and_then(|iri| Cause::of_iri(iri, usize::MAX))
        {
            cause
        } else if lexeme.text.get(within..).is_some_and(|rest| rest.starts_with('\\'))
            || ["The escape sequence", "Invalid UTF-8"].iter().any(|start| message.starts_with(start))
        {
            let backslash = lexeme.text.bytes().take(within + 1).rposition(|byte| byte == b'\\');
            return Cause::InvalidEscape.at(lexeme.offset + backslash.unwrap_or(0));
        } else if lexeme.is_end() {
            return lexeme.unexpected("the rest of the statement and its dot");
        } else {
            Cause::Malformed(format!("{} is out of place ({})", lexeme.quoted(), excerpt(message)))
        };
        cause.at(lexeme.offset)
    }

    /// The offset of the recent lexeme that spelled the term at fault, or else of the current lexeme.
    pub fn place_of(&self, cause: &Cause) -> usize {
        let spells = |lexeme: &Lexeme<'_>, term: &str| {
            let end = match lexeme.reference() {
                Some(reference) => reference.trim_start_matches(['.', '/']),
                None if lexeme.text.starts_with(['"', '\'']) => "",
                None => lexeme.text.split_once([':', '@']).map_or("", |(_, end)| end),
            };
            !end.is_empty() && end.len() <= 2 * term.len() && term.ends_with(&end.replace('\\', ""))
        };
        let mut recent = (0..REMEMBERED).map(|back| self.earlier(back));
        let spelled = cause.term().and_then(|term| recent.find(|lexeme| spells(lexeme, term)));
        spelled.unwrap_or(self.current).offset
    }
}

/// Whether the first segment has a colon that follows no scheme. An escape could still spell one.
fn is_unresolvable(reference: &str) -> bool {
    let first_mark = || reference.bytes().find(|byte| b":/?#\\".contains(byte));
    !has_scheme(reference) && first_mark() == Some(b':')
}

/// RFC 3986, section 3.1.
pub(super) fn has_scheme(reference: &str) -> bool {
    reference.starts_with(|c: char| c.is_ascii_alphabetic())
        && reference
            .trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "+-.".contains(c))
            .starts_with(':')
}
