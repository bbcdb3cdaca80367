//! `REGEX` and `REPLACE`, in a form that the meter can stop.
//!
//! One search takes up to the length of the text times the size of the pattern, and `REPLACE` searches
//! again after each match. A search that is sure to be short goes to the crate regex. A longer one runs on
//! the same automaton in [`search`], where it can be stopped.

mod classes;
mod replacement;
mod search;

use std::sync::{Arc, Mutex, PoisonError};

use oxrdf::{Literal, Term, vocab::xsd};
use regex::{Regex, RegexBuilder};
use regex_automata::{
    PatternID,
    nfa::thompson::{self, NFA},
    util::syntax,
};

use self::replacement::Piece;
use super::{
    Error,
    meter::{Meter, stop},
};

/// As in the engine, a pattern whose compiled form has more bytes is an error in its expression.
const SIZE_LIMIT: usize = 1_000_000;
/// The crate regex builds no automaton for a plain list of words, so our automaton may need more than `SIZE_LIMIT`.
const AUTOMATON_LIMIT: usize = 32 << 20;
const CACHE_BYTES: usize = 512 << 10;
/// The most steps of a search that cannot be stopped.
const SHORT_SEARCH: usize = 1 << 23;

/// Where each group of a match starts and ends. The first group is the whole match.
type Slots = Vec<Option<usize>>;

struct Pattern {
    regex: Regex,
    automaton: NFA,
    /// The most steps for one byte of text.
    steps: usize,
    bytes: usize,
    /// Whether the flag `q` takes all special meaning from the pattern and from a replacement.
    is_literal: bool,
}

impl Pattern {
    fn compile(pattern: &str, flags: &str, meter: &Meter) -> Option<Self> {
        if !flags.chars().all(|flag| "smixq".contains(flag)) {
            return None;
        }
        let is_literal = flags.contains('q');
        let pattern = if is_literal { regex::escape(pattern) } else { pattern.to_owned() };
        let [dot_all, multi_line, any_case, spaced] = ['s', 'm', 'i', 'x'].map(|flag| flags.contains(flag));
        let spaced = spaced && !is_literal;
        if !classes::are_quick_to_compile(&pattern, any_case, spaced)? {
            stop(Error::PatternTooComplex);
        }
        let syntax = syntax::Config::new().dot_matches_new_line(dot_all).multi_line(multi_line);
        let automaton = NFA::compiler()
            .syntax(syntax.case_insensitive(any_case).ignore_whitespace(spaced))
            .configure(thompson::Config::new().nfa_size_limit(Some(AUTOMATON_LIMIT)))
            .build(&pattern);
        meter.look();
        let automaton = automaton.ok()?;
        let regex = RegexBuilder::new(&pattern)
            .size_limit(SIZE_LIMIT)
            .dfa_size_limit(CACHE_BYTES)
            .dot_matches_new_line(dot_all)
            .multi_line(multi_line)
            .case_insensitive(any_case)
            .ignore_whitespace(spaced)
            .build()
            .ok()?;
        // A search keeps the groups' positions for each state, before and after a byte.
        let (states, slots) = (automaton.states().len(), automaton.group_info().slot_len());
        let bytes = 4 * automaton.memory_usage() + states * slots * 2 * size_of::<Option<usize>>();
        meter.take(bytes);
        Some(Self { regex, automaton, steps: states * (1 + slots / 16), bytes, is_literal })
    }

    /// Counts the work of searching this many bytes, and returns whether the search is short enough to run unstoppably.
    fn is_short(&self, bytes: usize, meter: &Meter) -> bool {
        let steps = (bytes + 1).saturating_mul(self.steps);
        meter.work(steps.min(SHORT_SEARCH));
        steps <= SHORT_SEARCH
    }

    fn is_in(&self, text: &str, meter: &Meter) -> bool {
        match self.is_short(text.len(), meter) {
            true => self.regex.is_match(text),
            false => search::find(&self.automaton, text, 0, meter).is_some(),
        }
    }

    fn find(&self, text: &str, start: usize, meter: &Meter) -> Option<Slots> {
        if !self.is_short(text.len() - start, meter) {
            return search::find(&self.automaton, text, start, meter);
        }
        let groups = self.regex.captures_at(text, start)?;
        Some(groups.iter().flat_map(|group| [group.map(|at| at.start()), group.map(|at| at.end())]).collect())
    }

    fn replace_all(&self, text: &str, replacement: &str, meter: &Meter) -> String {
        let (mut out, mut start, mut last_end) = (String::new(), 0, None);
        while start <= text.len()
            && let Some(slots) = self.find(text, start, meter)
            && let [Some(from), Some(to), ..] = slots[..]
        {
            // An empty match does not count where the match before it ends.
            if from == to && last_end == Some(to) {
                start = to + text[to..].chars().next().map_or(1, char::len_utf8);
                continue;
            }
            out.push_str(&text[last_end.unwrap_or(0)..from]);
            meter.require(2 * (out.len() + replacement.len()));
            meter.work(replacement.len());
            let groups = self.automaton.group_info();
            for piece in replacement::pieces(replacement, slots.len() / 2 - 1, self.is_literal) {
                let matched = |group: usize| match slots.chunks(2).nth(group) {
                    Some(&[Some(from), Some(to)]) => &text[from..to],
                    _ => "",
                };
                let added = match piece {
                    Piece::Text(text) => text,
                    Piece::Group(number) => matched(number),
                    Piece::NamedGroup(name) => groups.to_index(PatternID::ZERO, name).map_or("", matched),
                };
                meter.require(2 * (out.len() + added.len()));
                meter.work(1 + added.len());
                out.push_str(added);
            }
            (start, last_end) = (to, Some(to));
        }
        out + &text[last_end.unwrap_or(0)..]
    }
}

/// One `REGEX` or `REPLACE` of a query.
pub struct Call {
    meter: Arc<Meter>,
    /// The last pattern and flags, compiled unless they are invalid.
    last: Mutex<Option<([String; 2], Option<Pattern>)>>,
}

fn plain_string(term: &Term) -> Option<&str> {
    match term {
        Term::Literal(literal) if literal.datatype() == xsd::STRING => Some(literal.value()),
        _ => None,
    }
}

/// A string with or without a language.
fn string(term: &Term) -> Option<&Literal> {
    match term {
        Term::Literal(literal) if literal.language().is_some() || literal.datatype() == xsd::STRING => {
            Some(literal)
        }
        _ => None,
    }
}

impl Call {
    pub fn new(meter: Arc<Meter>) -> Self {
        Self { meter, last: Mutex::default() }
    }

    fn with_pattern<T>(&self, pattern: &Term, flags: &[Term], work: impl FnOnce(&Pattern) -> T) -> Option<T> {
        let source = [plain_string(pattern)?, flags.first().map_or(Some(""), plain_string)?];
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, Some(other))) = last.take_if(|(known, _)| *known != source) {
            self.meter.release(other.bytes);
        }
        let compile = || (source.map(str::to_owned), Pattern::compile(source[0], source[1], &self.meter));
        last.get_or_insert_with(compile).1.as_ref().map(work)
    }

    pub fn regex(&self, arguments: &[Term]) -> Option<Term> {
        let [text, pattern, flags @ ..] = arguments else { return None };
        let text = string(text)?.value();
        self.with_pattern(pattern, flags, |pattern| Literal::from(pattern.is_in(text, &self.meter)).into())
    }

    pub fn replace(&self, arguments: &[Term]) -> Option<Term> {
        let [text, pattern, replacement, flags @ ..] = arguments else { return None };
        let (text, replacement) = (string(text)?, plain_string(replacement)?);
        let value = self.with_pattern(pattern, flags, |pattern| {
            pattern.replace_all(text.value(), replacement, &self.meter)
        })?;
        Some(Term::Literal(match (text.language(), text.direction()) {
            (Some(language), Some(direction)) => {
                Literal::new_directional_language_tagged_literal_unchecked(value, language, direction)
            }
            (Some(language), None) => Literal::new_language_tagged_literal_unchecked(value, language),
            (None, _) => Literal::new_simple_literal(value),
        }))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::query::Surroundings;

    #[test]
    fn both_searches_give_what_the_crate_gives() {
        let pieces: Vec<_> = r"a b é . \b \B ^ $ (a|ab) (?<n>b*) (|a) [^a] \w \s * + ? *? {2} | (?:a*)* (é)?"
            .split(' ')
            .collect();
        let (mut random, meter) =
            (fastrand::Rng::with_seed(3), Meter::new(Duration::MAX, Surroundings::default()));
        let mut compared = 0;
        for _ in 0..400 {
            let source: String =
                (0..random.usize(..5)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let flags = ["", "i", "sm", "q"][random.usize(..4)];
            let Some(mut pattern) = Pattern::compile(&source, flags, &meter) else { continue };
            for steps in [1, usize::MAX].repeat(4) {
                pattern.steps = steps;
                let text: String = (0..random.usize(..9))
                    .map(|_| ['a', 'A', 'b', 'é', ' ', '\n'][random.usize(..6)])
                    .collect();
                let replacement = if flags == "q" { "<>" } else { "<$0|$1|${n}|$9|$$>${$1{$${" };
                assert_eq!(
                    (pattern.is_in(&text, &meter), pattern.replace_all(&text, replacement, &meter)),
                    (
                        pattern.regex.is_match(&text),
                        pattern.regex.replace_all(&text, replacement).into_owned()
                    ),
                    "{source:?} with {flags:?} in {text:?}, {steps} steps"
                );
                compared += 1;
            }
        }
        assert!(compared > 2000, "{compared}");
    }
}
