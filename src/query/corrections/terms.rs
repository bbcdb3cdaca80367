//! Keeps the spelling of literals. Inside an expression the engine has only a literal's value, so `"07"^^xsd:int`
//! becomes the integer 7. Where the spelling matters, the literal is sealed: wrapped in another literal whose datatype
//! the engine does not know. It is opened again when it becomes part of a row.

use std::{
    cmp::Ordering,
    sync::{Arc, Mutex, PoisonError},
};

use oxrdf::{Literal, NamedNode, NamedNodeRef, Term, vocab::xsd};
use oxsdatatypes::Duration;
use spareval::{AggregateFunctionAccumulator, ExpressionTerm};

use super::{numbers::Pair, value_of};

/// The datatype of a sealed literal. It contains a space, so no query can use it.
const SEALED: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("sealed literal");

fn can_change(literal: &Literal) -> bool {
    literal.language().is_none() && literal.datatype() != xsd::STRING
}

pub fn seal(literal: &Literal) -> Literal {
    match can_change(literal) {
        true => Literal::new_typed_literal([literal.datatype().as_str(), literal.value()].join(" "), SEALED),
        false => literal.clone(),
    }
}

pub fn open(term: Term) -> Term {
    match &term {
        Term::Literal(literal)
            if literal.datatype() == SEALED
                && let Some((datatype, text)) = literal.value().split_once(' ') =>
        {
            Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)).into()
        }
        _ => term,
    }
}

/// The sealed literal of the variable that the engine has looked up last. The walk wraps a variable in a function,
/// which the engine calls right after the lookup, and which gets the original spelling from here.
#[derive(Clone, Default)]
pub struct LastLookup(Arc<Mutex<Option<Literal>>>);

impl LastLookup {
    pub fn note(&self, term: &Term) {
        let literal = if let Term::Literal(literal) = term { Some(literal) } else { None };
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) =
            literal.filter(|literal| can_change(literal)).map(seal);
    }

    /// The variable's value, sealed.
    pub fn sealed(&self, arguments: &[Term]) -> Option<Term> {
        let last = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        last.map(Term::from).or_else(|| arguments.first().cloned())
    }
}

fn opened(arguments: &[Term], place: usize) -> Option<Term> {
    arguments.get(place).cloned().map(open)
}

pub fn str(arguments: &[Term]) -> Option<Term> {
    match opened(arguments, 0)? {
        Term::NamedNode(iri) => Some(Literal::from(iri.into_string()).into()),
        Term::Literal(literal) => Some(Literal::from(literal.value()).into()),
        Term::BlankNode(_) | Term::Triple(_) => None,
    }
}

pub fn datatype(arguments: &[Term]) -> Option<Term> {
    let Term::Literal(literal) = opened(arguments, 0)? else { return None };
    Some(literal.datatype().into_owned().into())
}

pub fn same_term(arguments: &[Term]) -> Option<Term> {
    Some(Literal::from(opened(arguments, 0)? == opened(arguments, 1)?).into())
}

/// `STRDT`, with its result sealed.
pub fn typed(arguments: &[Term]) -> Option<Term> {
    let [Term::Literal(text), Term::NamedNode(datatype)] = arguments else { return None };
    (text.datatype() == xsd::STRING)
        .then(|| seal(&Literal::new_typed_literal(text.value(), datatype.clone())).into())
}

fn by_value(left: &ExpressionTerm, right: &ExpressionTerm) -> Option<Ordering> {
    use ExpressionTerm::*;
    let duration = |term: &_| match *term {
        DurationLiteral(length) => Some(length),
        YearMonthDurationLiteral(length) => Some(Duration::from(length)),
        DayTimeDurationLiteral(length) => Some(Duration::from(length)),
        _ => None,
    };
    match (left, right) {
        (BooleanLiteral(left), BooleanLiteral(right)) => left.partial_cmp(right),
        (DateTimeLiteral(left), DateTimeLiteral(right)) => left.partial_cmp(right),
        (DateLiteral(left), DateLiteral(right)) => left.partial_cmp(right),
        (TimeLiteral(left), TimeLiteral(right)) => left.partial_cmp(right),
        (GYearLiteral(left), GYearLiteral(right)) => left.partial_cmp(right),
        (GYearMonthLiteral(left), GYearMonthLiteral(right)) => left.partial_cmp(right),
        _ => match Pair::of(left, right) {
            Some(Pair::Decimals(left, right)) => left.partial_cmp(&right),
            Some(Pair::Floats(left, right)) => left.partial_cmp(&right),
            Some(Pair::Doubles(left, right)) => left.partial_cmp(&right),
            None => duration(left)?.partial_cmp(&duration(right)?),
        },
    }
}

/// The order of `ORDER BY` for terms whose values cannot be compared.
fn by_spelling(term: &Term) -> (u8, &str, &str, Option<&str>) {
    match term {
        Term::BlankNode(node) => (0, node.as_str(), "", None),
        Term::NamedNode(iri) => (1, iri.as_str(), "", None),
        Term::Literal(literal) => (2, literal.value(), literal.datatype().as_str(), literal.language()),
        Term::Triple(_) => (3, "", "", None),
    }
}

/// `MIN` or `MAX` of sealed terms.
pub struct Extreme {
    wanted: Ordering,
    best: Option<(Term, ExpressionTerm)>,
}

impl Extreme {
    pub fn new(wanted: Ordering) -> Self {
        Self { wanted, best: None }
    }
}

impl AggregateFunctionAccumulator for Extreme {
    fn accumulate(&mut self, element: Term) {
        let term = open(element);
        let value = value_of(term.clone());
        let is_better = |(best, its_value): &(Term, ExpressionTerm)| {
            by_value(&value, its_value).unwrap_or_else(|| by_spelling(&term).cmp(&by_spelling(best)))
                == self.wanted
        };
        if self.best.as_ref().is_none_or(is_better) {
            self.best = Some((term, value));
        }
    }

    fn finish(&mut self) -> Option<Term> {
        Some(match self.best.take()?.0 {
            Term::Literal(literal) => seal(&literal).into(),
            other => other,
        })
    }
}
