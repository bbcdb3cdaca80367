//! The walk of a query's expressions, which corrects them and has the meter count their work.

use std::{
    cmp::Ordering,
    mem,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use oxrdf::{Literal, Term};
use spargebra::algebra::{AggregateFunction, Expression, Function};

use super::{FEW_NODES, Walk};
use crate::query::{
    Error,
    corrections::{
        self,
        terms::{self, Extreme},
    },
    cost::Cost,
    meter::Meter,
    regex,
    source::size_of_text,
    tree,
};

/// The bytes that the meter counts as the work of one node.
const NODE_WORK: f64 = 32.0;

/// What a function gives for its arguments. `None` is an error.
type Body = fn(&[Term]) -> Option<Term>;

fn take(expression: &mut Expression) -> Expression {
    mem::replace(expression, Expression::Coalesce(Vec::new()))
}

impl Walk {
    /// The optimizer moves the operands of a condition's `&&` apart, so each counts its own work.
    pub(super) fn condition(&mut self, condition: &mut Expression) -> Result<(), Error> {
        self.expression(condition, 0)?;
        if Cost::of_expression(condition, 0.0).nodes > FEW_NODES {
            let mut open = vec![condition];
            while let Some(part) = open.pop() {
                match part {
                    Expression::And(..) => open.extend(tree::operands_mut(part)),
                    _ => self.count_work(part),
                }
            }
        }
        Ok(())
    }

    pub(super) fn whole_expression(&mut self, expression: &mut Expression) -> Result<(), Error> {
        self.expression(expression, 0)?;
        if Cost::of_expression(expression, 0.0).nodes > FEW_NODES {
            self.count_work(expression);
        }
        Ok(())
    }

    /// Wraps the expression in `IF(count, expression, false)`, because the meter does not see work on constants. Unlike
    /// a function call, `IF` keeps the spelling of the value.
    fn count_work(&mut self, expression: &mut Expression) {
        let count = self.work(Cost::of_expression(expression, 0.0).nodes);
        let [count, value, never] = [count, take(expression), Literal::from(false).into()].map(Box::new);
        *expression = Expression::If(count, value, never);
    }

    /// An expression that is true, and counts the work of this many nodes.
    pub(super) fn work(&mut self, nodes: f64) -> Expression {
        let meter = self.meter.clone();
        let count = self.function(move |_| {
            meter.work((nodes * NODE_WORK) as usize);
            Some(Literal::from(true).into())
        });
        Expression::FunctionCall(count, Vec::new())
    }

    /// Checks and rewrites an expression. `depth` is how many values the enclosing expressions may hold while it runs.
    fn expression(&mut self, expression: &mut Expression, depth: usize) -> Result<(), Error> {
        use Expression::*;
        self.count(usize::from(!matches!(expression, NamedNode(_) | Literal(_))))?;
        self.meter.note_expression_depth(depth);
        let (keeps_operands, items) = match expression {
            Exists(pattern) => return self.pattern(pattern).map(drop),
            Or(..) | And(..) | If(..) | Coalesce(_) => (false, 0),
            In(_, list) => (true, list.len()),
            _ => (true, 0),
        };
        for (position, operand) in tree::operands_mut(expression).into_iter().enumerate() {
            let before = self.parts;
            self.expression(operand, depth + if keeps_operands { position.min(3) } else { 0 })?;
            // The engine copies the value before `IN` for each item.
            if position == 0 {
                self.count((self.parts - before).saturating_sub(1) * items)?;
            }
        }
        self.correct_expression(expression);
        // `IF` and `COALESCE` only hand a constant on, and its spelling may matter further out.
        if !matches!(expression, If(..) | Coalesce(_)) {
            for operand in tree::operands_mut(expression) {
                if let Literal(constant) = operand {
                    corrections::make_readable(constant);
                }
            }
        }
        if let FunctionCall(function, arguments) = expression {
            self.call(function, arguments);
        }
        Ok(())
    }

    fn correct_expression(&mut self, expression: &mut Expression) {
        use Expression::*;
        let is_iri = |operand: &Expression| matches!(operand, NamedNode(_));
        let (body, needs_spelling): (Body, _) = match expression {
            Multiply(..) => (corrections::multiply, false),
            Divide(..) => (corrections::divide, false),
            FunctionCall(Function::Str, _) => (terms::str, true),
            FunctionCall(Function::Datatype, _) => (terms::datatype, true),
            SameTerm(left, right) if !is_iri(left) && !is_iri(right) => (terms::same_term, true),
            _ => return,
        };
        let mut operands = Vec::from_iter(tree::operands_mut(expression).into_iter().map(take));
        operands.iter_mut().filter(|_| needs_spelling).for_each(|operand| self.keep_spelling(operand));
        *expression = FunctionCall(self.function(body), operands);
    }

    pub(super) fn correct_aggregate(&mut self, name: &mut AggregateFunction, expression: &mut Expression) {
        use AggregateFunction::*;
        if matches!(name, Min | Max | Sample | GroupConcat { .. }) {
            self.keep_spelling(expression);
        }
        match name {
            GroupConcat { .. } => {
                *expression = Expression::FunctionCall(self.function(terms::str), vec![take(expression)])
            }
            Min | Max => {
                let (own, wanted) =
                    (self.hidden_name(), if *name == Min { Ordering::Less } else { Ordering::Greater });
                self.evaluator = mem::take(&mut self.evaluator)
                    .with_custom_aggregate_function(own.clone(), move || Box::new(Extreme::new(wanted)));
                *name = Custom(own);
            }
            _ => {}
        }
    }

    /// If the expression only passes a literal on, makes it return that literal sealed, so that the spelling survives
    /// (see `corrections::terms`).
    pub(super) fn keep_spelling(&mut self, expression: &mut Expression) {
        match expression {
            Expression::Literal(literal) => *literal = terms::seal(literal),
            Expression::Variable(_) => {
                let last = self.last_lookup.get_or_insert_default().clone();
                *expression = Expression::FunctionCall(
                    self.function(move |value| last.sealed(value)),
                    vec![take(expression)],
                );
            }
            Expression::If(_, then, otherwise) => {
                [then, otherwise].into_iter().for_each(|choice| self.keep_spelling(choice))
            }
            Expression::Coalesce(choices) => choices.iter_mut().for_each(|choice| self.keep_spelling(choice)),
            Expression::FunctionCall(function @ Function::StrDt, _) => {
                *function = self.function(terms::typed)
            }
            _ => {}
        }
    }

    /// Makes the meter count the computed arguments of a call, and replaces `REGEX` and `REPLACE` with metered
    /// versions.
    fn call(&mut self, function: &mut Function, arguments: &mut [Expression]) {
        // The engine evaluates arguments from left to right.
        let so_far = Arc::new(AtomicUsize::new(0));
        for (position, argument) in arguments.iter_mut().enumerate() {
            if *function == Function::Concat {
                let so_far = so_far.clone();
                self.watch(argument, move |meter, value| {
                    let length = size_of_text(value) + if position == 0 { 0 } else { so_far.load(Relaxed) };
                    so_far.store(length, Relaxed);
                    meter.operand(length);
                });
            } else if matches!(
                argument,
                Expression::FunctionCall(..) | Expression::If(..) | Expression::Coalesce(_)
            ) {
                self.watch(argument, |meter, value| meter.operand(size_of_text(value)));
            }
        }
        let call = regex::Call::new(self.meter.clone());
        match function {
            Function::Regex => *function = self.function(move |arguments| call.regex(arguments)),
            Function::Replace => *function = self.function(move |arguments| call.replace(arguments)),
            _ => {}
        }
    }

    /// Wraps the expression so that `note` is called with each of its values.
    pub(super) fn watch(
        &mut self,
        expression: &mut Expression,
        note: impl Fn(&Meter, &Term) + Send + Sync + 'static,
    ) {
        let meter = self.meter.clone();
        let pass_on =
            self.function(move |values| values.first().inspect(|value| note(&meter, value)).cloned());
        *expression = Expression::FunctionCall(pass_on, vec![take(expression)]);
    }

    fn function(&mut self, body: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static) -> Function {
        let name = self.hidden_name();
        self.evaluator = mem::take(&mut self.evaluator).with_custom_function(name.clone(), body);
        Function::Custom(name)
    }
}
