//! One walk over a parsed query. It refuses what must not run, and ties to the meter what would
//! otherwise escape it: rows without values, and strings that grow.

use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use oxrdf::{Literal, NamedNode, Term, Variable};
use spareval::QueryEvaluator;
use spargebra::{
    algebra::{
        AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
        PropertyPathExpression,
    },
    term::TermPattern,
};

use super::{Error, meter::Meter, source::size_of_text};
use crate::rdf::vocab::OWN;

/// The optimizer's work is cubic in the patterns, and cannot be interrupted.
pub const MAX_PARTS: usize = 1000;

pub struct Walk {
    /// With the functions that the walk has put into the query.
    pub evaluator: QueryEvaluator,
    pub parts: usize,
    meter: Arc<Meter>,
    names: usize,
}

fn is_variable(term: &TermPattern) -> bool {
    matches!(term, TermPattern::Variable(_) | TermPattern::BlankNode(_))
}

/// The parts of the triple terms that are nested in these terms.
fn nested_parts(terms: [&TermPattern; 2]) -> usize {
    let parts = |term: &TermPattern| match term {
        TermPattern::Triple(triple) => 3 + nested_parts([&triple.subject, &triple.object]),
        TermPattern::NamedNode(_)
        | TermPattern::BlankNode(_)
        | TermPattern::Literal(_)
        | TermPattern::Variable(_) => 0,
    };
    terms.into_iter().map(parts).sum()
}

impl Walk {
    pub fn new(meter: Arc<Meter>) -> Self {
        Self { evaluator: QueryEvaluator::new(), parts: 0, meter, names: 0 }
    }

    fn count(&mut self, parts: usize) -> Result<(), Error> {
        self.parts += parts;
        if self.parts > MAX_PARTS { Err(Error::TooManyParts) } else { Ok(()) }
    }

    /// Tells whether each of the pattern's rows surely has a value.
    pub fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<bool, Error> {
        use GraphPattern::*;
        self.count(1)?;
        let is_join = matches!(pattern, Join { .. } | LeftJoin { .. } | Lateral { .. });
        let has_value = match pattern {
            Service { .. } => return Err(Error::Service),
            Bgp { patterns } => {
                self.count(patterns.iter().map(|one| 3 + nested_parts([&one.subject, &one.object])).sum())?;
                patterns.iter().any(|triple| is_variable(&triple.subject) || is_variable(&triple.object))
            }
            Path { subject, path, object } => {
                self.count(nested_parts([subject, object]))?;
                self.path(path)?;
                is_variable(subject) || is_variable(object)
            }
            Values { variables, bindings } => {
                self.count(variables.len())?;
                bindings.iter().all(|row| row.iter().any(Option::is_some))
            }
            Join { left, right } | Lateral { left, right } => self.pattern(left)? | self.pattern(right)?,
            Union { left, right } => self.pattern(left)? & self.pattern(right)?,
            LeftJoin { left, right, expression } => {
                self.expressions(expression)?;
                self.pattern(right)?;
                self.pattern(left)?
            }
            Minus { left, right } => {
                self.pattern(right)?;
                self.pattern(left)?
            }
            Filter { expr: expression, inner } | Extend { inner, expression, .. } => {
                self.expression(expression)?;
                self.pattern(inner)?
            }
            OrderBy { inner, expression } => {
                self.expressions(
                    expression.iter_mut().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key),
                )?;
                self.pattern(inner)?
            }
            Graph { inner, .. } | Distinct { inner } | Reduced { inner } | Slice { inner, .. } => {
                self.pattern(inner)?
            }
            Project { inner, variables } => {
                self.count(variables.len())?;
                self.pattern(inner)?;
                false
            }
            Group { inner, variables, aggregates } => {
                self.count(variables.len() + aggregates.len())?;
                aggregates.iter_mut().try_for_each(|(_, aggregate)| self.aggregate(aggregate))?;
                self.pattern(inner)?;
                false
            }
        };
        // A join multiplies rows. No query can spell this variable's name, so none sees its value.
        if is_join && !has_value {
            self.names += 1;
            *pattern = Extend {
                inner: Box::new(mem::take(pattern)),
                variable: Variable::new_unchecked(format!("row-{}", self.names)),
                expression: Literal::from(true).into(),
            };
        }
        Ok(is_join || has_value)
    }

    fn path(&mut self, path: &PropertyPathExpression) -> Result<(), Error> {
        use PropertyPathExpression::*;
        self.count(1)?;
        match path {
            NamedNode(_) | NegatedPropertySet(_) => Ok(()),
            Reverse(inner) | ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner) => self.path(inner),
            Sequence(left, right) | Alternative(left, right) => {
                self.path(left).and_then(|()| self.path(right))
            }
        }
    }

    fn aggregate(&mut self, aggregate: &mut AggregateExpression) -> Result<(), Error> {
        let AggregateExpression::FunctionCall { name, expr, .. } = aggregate else { return Ok(()) };
        self.expression(expr)?;
        if let AggregateFunction::GroupConcat { separator } = name {
            let separator = separator.as_ref().map_or(1, String::len);
            self.watch(expr, move |meter, bytes| meter.take(bytes + separator));
        }
        Ok(())
    }

    fn expressions<'e>(&mut self, all: impl IntoIterator<Item = &'e mut Expression>) -> Result<(), Error> {
        all.into_iter().try_for_each(|expression| self.expression(expression))
    }

    fn expression(&mut self, expression: &mut Expression) -> Result<(), Error> {
        use Expression::*;
        self.count(usize::from(!matches!(expression, NamedNode(_) | Literal(_))))?;
        match expression {
            NamedNode(_) | Literal(_) | Variable(_) | Bound(_) => Ok(()),
            UnaryPlus(inner) | UnaryMinus(inner) | Not(inner) => self.expression(inner),
            Or(left, right)
            | And(left, right)
            | Equal(left, right)
            | SameTerm(left, right)
            | Greater(left, right)
            | GreaterOrEqual(left, right)
            | Less(left, right)
            | LessOrEqual(left, right)
            | Add(left, right)
            | Subtract(left, right)
            | Multiply(left, right)
            | Divide(left, right) => self.expressions([&mut **left, right]),
            If(condition, then, otherwise) => self.expressions([&mut **condition, then, otherwise]),
            In(value, list) => {
                // The engine copies the value's expression for each item.
                let before = self.parts;
                self.expression(value)?;
                self.count((self.parts - before).saturating_sub(1) * list.len())?;
                self.expressions(list)
            }
            Coalesce(list) => self.expressions(list),
            Exists(pattern) => self.pattern(pattern).map(drop),
            FunctionCall(function, arguments) => {
                self.expressions(&mut *arguments)?;
                self.watch_growth(function, arguments);
                Ok(())
            }
        }
    }

    /// The engine evaluates arguments from left to right.
    fn watch_growth(&mut self, function: &Function, arguments: &mut [Expression]) {
        let so_far = Arc::new(AtomicUsize::new(0));
        match (function, arguments) {
            (Function::Concat, arguments) => {
                for (position, argument) in arguments.iter_mut().enumerate() {
                    let so_far = so_far.clone();
                    self.watch(argument, move |meter, bytes| {
                        let length = bytes + if position == 0 { 0 } else { so_far.load(Relaxed) };
                        so_far.store(length, Relaxed);
                        meter.borrow(length);
                    });
                }
            }
            (Function::Replace, [text, _, replacement, ..]) => {
                let length = so_far.clone();
                self.watch(text, move |_, bytes| length.store(bytes, Relaxed));
                self.watch(replacement, move |meter, bytes| {
                    meter.borrow(bytes.saturating_mul(so_far.load(Relaxed)))
                });
            }
            _ => {}
        }
    }

    /// Has the size of each value of the expression told to `note`.
    fn watch(&mut self, expression: &mut Expression, note: impl Fn(&Meter, usize) + Send + Sync + 'static) {
        self.names += 1;
        let (name, meter) =
            (NamedNode::new_unchecked(format!("{OWN}watch-{}", self.names)), self.meter.clone());
        let pass_on =
            move |values: &[Term]| values.first().inspect(|value| note(&meter, size_of_text(value))).cloned();
        self.evaluator = mem::take(&mut self.evaluator).with_custom_function(name.clone(), pass_on);
        let watched = mem::replace(expression, Expression::Coalesce(Vec::new()));
        *expression = Expression::FunctionCall(Function::Custom(name), vec![watched]);
    }
}
