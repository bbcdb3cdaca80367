//! Rewrites a parsed query in one walk, before it runs. The walk refuses what must not run, and inserts the
//! [`super::corrections`]. It also adds hidden functions and variables, so that the meter counts work which it would
//! otherwise miss: rows without values, groups, and the work inside expressions.

mod expressions;

use std::{mem, sync::Arc};

use oxrdf::{Literal, NamedNode, Variable};
use spareval::QueryEvaluator;
use spargebra::{
    algebra::{
        AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression,
        PropertyPathExpression,
    },
    term::{TermPattern, TriplePattern},
};

use super::{
    Error,
    corrections::{patterns, terms::LastLookup},
    cost::nodes_of_text,
    groups::{CurrentRow, GroupMemory, Keeps},
    meter::Meter,
    tree::{self, Names},
};
use crate::rdf::vocab::OWN;

/// The most patterns, variables and operators in a query. Planning takes more than linear time in their number.
pub const MAX_PARTS: usize = 1000;
/// The most variables and blank nodes in a `CONSTRUCT` template, since the engine finds each by a linear search.
const MAX_TEMPLATE_NAMES: usize = 10_000;
/// An expression or template with up to this many nodes is cheap enough for each row that its work is not counted.
const FEW_NODES: f64 = 100.0;

pub struct Walk {
    /// The evaluator, with the custom functions that the walk has put into the query.
    pub evaluator: QueryEvaluator,
    pub parts: usize,
    /// `None` unless an expression needs a variable's literal as it is spelled.
    pub last_lookup: Option<LastLookup>,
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
        Self { evaluator: QueryEvaluator::new(), parts: 0, last_lookup: None, meter, names: 0 }
    }

    fn count(&mut self, parts: usize) -> Result<(), Error> {
        self.parts += parts;
        if self.parts > MAX_PARTS { Err(Error::TooManyParts) } else { Ok(()) }
    }

    /// Checks and rewrites a pattern. Returns whether each of its rows surely has a value, since the meter sees rows
    /// only through their values.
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
            Join { left, right } => self.held_pattern(left)? | self.held_pattern(right)?,
            Lateral { left, right } => self.pattern(left)? | self.pattern(right)?,
            Union { left, right } => self.pattern(left)? & self.pattern(right)?,
            LeftJoin { left, right, expression } => {
                expression.iter_mut().try_for_each(|condition| self.condition(condition))?;
                self.held_pattern(right)?;
                self.pattern(left)?
            }
            Minus { left, right } => {
                self.held_pattern(right)?;
                self.pattern(left)?
            }
            Filter { expr, inner } => {
                self.condition(expr)?;
                self.pattern(inner)?
            }
            Extend { inner, expression, .. } => {
                self.whole_expression(expression)?;
                let is_constant = matches!(expression, Expression::Literal(_) | Expression::NamedNode(_));
                // The engine hands a lone variable or constant on as it is.
                if !is_constant && !matches!(expression, Expression::Variable(_)) {
                    self.keep_spelling(expression);
                }
                self.pattern(inner)? || is_constant
            }
            OrderBy { inner, expression } => {
                // The engine binds each key that is no variable, even a constant.
                self.count(expression.len())?;
                for OrderExpression::Asc(key) | OrderExpression::Desc(key) in expression {
                    self.whole_expression(key)?;
                }
                self.held_pattern(inner)?
            }
            Graph { inner, .. } | Distinct { inner } | Reduced { inner } | Slice { inner, .. } => {
                self.pattern(inner)?
            }
            Project { inner, variables } => {
                self.count(variables.len())?;
                self.pattern(inner)?;
                !tree::surely_bound(pattern).is_empty()
            }
            Group { inner, variables, aggregates } => {
                self.count(variables.len() + aggregates.len())?;
                self.group(inner, !variables.is_empty(), aggregates)?;
                false
            }
        };
        patterns::correct(pattern, || self.hidden_variable());
        // A join multiplies rows.
        if is_join && !has_value {
            self.mark_rows(pattern, Literal::from(true).into());
        }
        Ok(is_join || has_value)
    }

    /// Like `pattern`, for a pattern whose rows the engine may keep in memory, so they are marked if they may have no
    /// value. A basic pattern without a value has few rows, and needs no mark.
    fn held_pattern(&mut self, pattern: &mut GraphPattern) -> Result<bool, Error> {
        let has_value = self.pattern(pattern)?;
        if has_value || matches!(pattern, GraphPattern::Bgp { .. }) {
            return Ok(has_value);
        }
        self.mark_rows(pattern, Literal::from(true).into());
        Ok(true)
    }

    /// Binds a hidden variable in each row, called a mark, so that the meter counts the row.
    fn mark_rows(&mut self, pattern: &mut GraphPattern, expression: Expression) {
        let (inner, variable) = (Box::new(mem::take(pattern)), self.hidden_variable());
        *pattern = GraphPattern::Extend { inner, variable, expression };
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

    /// Counts the work of filling in the template of `CONSTRUCT` for each row of the pattern.
    pub fn template(&mut self, template: &[TriplePattern], pattern: &mut GraphPattern) -> Result<(), Error> {
        let mut names = Names::default();
        template.iter().for_each(|triple| tree::note_triple(triple, &mut names));
        if names.len() > MAX_TEMPLATE_NAMES {
            return Err(Error::TooManyParts);
        }
        let nodes: f64 = template.iter().map(nodes_of_text).sum();
        if nodes > FEW_NODES {
            let count = self.work(nodes);
            self.mark_rows(pattern, count);
        }
        Ok(())
    }

    /// Rewrites the inside of a `GROUP BY`, and adds a hidden aggregate that counts the memory of each group.
    fn group(
        &mut self,
        inner: &mut GraphPattern,
        has_keys: bool,
        aggregates: &mut Vec<(Variable, AggregateExpression)>,
    ) -> Result<(), Error> {
        let (row, mut holds_values, mut compares_rows) = (CurrentRow::default(), false, false);
        for (position, (_, aggregate)) in aggregates.iter_mut().enumerate() {
            let keeps = Keeps::of(aggregate);
            match aggregate {
                AggregateExpression::CountSolutions { distinct } => compares_rows |= *distinct,
                AggregateExpression::FunctionCall { name, expr, .. } => {
                    self.whole_expression(expr)?;
                    self.correct_aggregate(name, expr);
                    if let Some(keeps) = keeps {
                        let row = row.clone();
                        self.watch(expr, move |_, value| row.note(position, keeps, value));
                        holds_values = true;
                    }
                }
            }
        }
        self.pattern(inner)?;
        // `COUNT(DISTINCT *)` compares whole rows, so project away what could make equal rows differ: the marks, and
        // the blank nodes of patterns, which the engine keeps as variables.
        if compares_rows {
            let mut variables = Vec::new();
            inner.on_in_scope_variable(|variable| variables.push(variable.clone()));
            variables.retain(|variable| !variable.as_str().contains(' '));
            variables.sort_unstable();
            variables.dedup();
            *inner = GraphPattern::Project { inner: Box::new(mem::take(inner)), variables };
        }
        if has_keys || holds_values {
            let (name, meter, count) = (self.hidden_name(), self.meter.clone(), aggregates.len());
            self.evaluator = mem::take(&mut self.evaluator)
                .with_custom_aggregate_function(name.clone(), move || {
                    Box::new(GroupMemory::new(meter.clone(), row.clone(), count))
                });
            let (name, expr) = (AggregateFunction::Custom(name), Literal::from("").into());
            aggregates.push((
                self.hidden_variable(),
                AggregateExpression::FunctionCall { name, expr, distinct: false },
            ));
        }
        Ok(())
    }

    /// A new name for a custom function. It contains a space, so no query can use it.
    fn hidden_name(&mut self) -> NamedNode {
        self.names += 1;
        NamedNode::new_unchecked(format!("{OWN} {}", self.names))
    }

    fn hidden_variable(&mut self) -> Variable {
        self.names += 1;
        Variable::new_unchecked(format!("hidden {}", self.names))
    }
}
