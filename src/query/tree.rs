//! The parts and the variables of a parsed query.

use foldhash::HashSet;
use spargebra::{
    algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression},
    term::{NamedNodePattern, TermPattern, TriplePattern},
};

/// The names of variables, and the labels of blank nodes, which patterns use like variables.
pub type Names = HashSet<String>;

/// The patterns and the expressions directly inside a pattern.
pub fn parts(pattern: &GraphPattern) -> (Vec<&GraphPattern>, Vec<&Expression>) {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } | Values { .. } => Default::default(),
        Join { left, right } | Lateral { left, right } | Union { left, right } | Minus { left, right } => {
            (vec![left, right], Vec::new())
        }
        LeftJoin { left, right, expression } => (vec![left, right], expression.iter().collect()),
        Filter { inner, expr: expression } | Extend { inner, expression, .. } => {
            (vec![inner], vec![expression])
        }
        OrderBy { inner, expression } => {
            let keys = expression.iter().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key);
            (vec![inner], keys.collect())
        }
        Group { inner, aggregates, .. } => {
            let arguments = aggregates.iter().filter_map(|(_, aggregate)| match aggregate {
                AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                AggregateExpression::CountSolutions { .. } => None,
            });
            (vec![inner], arguments.collect())
        }
        Graph { inner, .. }
        | Project { inner, .. }
        | Distinct { inner }
        | Reduced { inner }
        | Slice { inner, .. }
        | Service { inner, .. } => (vec![inner], Vec::new()),
    }
}

pub fn inner_patterns_mut(pattern: &mut GraphPattern) -> Vec<&mut GraphPattern> {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } | Values { .. } => Vec::new(),
        Join { left, right }
        | Lateral { left, right }
        | Union { left, right }
        | Minus { left, right }
        | LeftJoin { left, right, .. } => vec![left, right],
        Filter { inner, .. }
        | Extend { inner, .. }
        | Graph { inner, .. }
        | OrderBy { inner, .. }
        | Group { inner, .. }
        | Project { inner, .. }
        | Distinct { inner }
        | Reduced { inner }
        | Slice { inner, .. }
        | Service { inner, .. } => vec![inner],
    }
}

/// The expressions directly inside an expression, from left to right.
macro_rules! operands {
    ($expression:expr) => {{
        use Expression::*;
        match $expression {
            NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => Vec::new(),
            UnaryPlus(inner) | UnaryMinus(inner) | Not(inner) => vec![inner],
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
            | Divide(left, right) => vec![left, right],
            If(condition, then, otherwise) => vec![condition, then, otherwise],
            In(value, list) => {
                let mut all: Vec<_> = IntoIterator::into_iter(list).collect();
                all.insert(0, value);
                all
            }
            Coalesce(list) | FunctionCall(_, list) => IntoIterator::into_iter(list).collect(),
        }
    }};
}

pub fn operands(expression: &Expression) -> Vec<&Expression> {
    operands!(expression)
}

pub fn operands_mut(expression: &mut Expression) -> Vec<&mut Expression> {
    operands!(expression)
}

fn note(name: &str, names: &mut Names) {
    if !names.contains(name) {
        names.insert(name.to_owned());
    }
}

fn note_term(term: &TermPattern, names: &mut Names) {
    match term {
        TermPattern::Variable(variable) => note(variable.as_str(), names),
        TermPattern::BlankNode(node) => note(&node.to_string(), names),
        TermPattern::Triple(triple) => note_triple(triple, names),
        TermPattern::NamedNode(_) | TermPattern::Literal(_) => {}
    }
}

pub fn note_triple(triple: &TriplePattern, names: &mut Names) {
    note_term(&triple.subject, names);
    note_term(&triple.object, names);
    if let NamedNodePattern::Variable(variable) = &triple.predicate {
        note(variable.as_str(), names);
    }
}

/// Whether a term is a constant, or has only the `bound` variables.
pub fn is_known(term: &TermPattern, bound: &Names) -> bool {
    let mut names = Names::default();
    note_term(term, &mut names);
    names.is_subset(bound)
}

/// Adds the variables that occur anywhere in an expression.
pub fn note_expression(expression: &Expression, names: &mut Names) {
    match expression {
        Expression::Variable(variable) | Expression::Bound(variable) => note(variable.as_str(), names),
        Expression::Exists(pattern) => note_pattern(pattern, names),
        _ => operands(expression).into_iter().for_each(|operand| note_expression(operand, names)),
    }
}

/// Adds the variables that occur anywhere in a pattern.
pub fn note_pattern(pattern: &GraphPattern, names: &mut Names) {
    use GraphPattern::*;
    match pattern {
        Bgp { patterns } => patterns.iter().for_each(|triple| note_triple(triple, names)),
        Path { subject, object, .. } => [subject, object].into_iter().for_each(|end| note_term(end, names)),
        Values { variables, .. } | Project { variables, .. } => {
            variables.iter().for_each(|variable| note(variable.as_str(), names));
        }
        Group { variables, aggregates, .. } => {
            let all = variables.iter().chain(aggregates.iter().map(|(variable, _)| variable));
            all.for_each(|variable| note(variable.as_str(), names));
        }
        Extend { variable, .. } | Graph { name: NamedNodePattern::Variable(variable), .. } => {
            note(variable.as_str(), names);
        }
        _ => {}
    }
    let (patterns, expressions) = parts(pattern);
    patterns.into_iter().for_each(|pattern| note_pattern(pattern, names));
    expressions.into_iter().for_each(|expression| note_expression(expression, names));
}

pub fn mentioned(pattern: &GraphPattern) -> Names {
    let mut names = Names::default();
    note_pattern(pattern, &mut names);
    names
}

/// Variables that are sure to have a value in every row of a pattern. The set may lack some such variables.
pub fn surely_bound(pattern: &GraphPattern) -> Names {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } => mentioned(pattern),
        Values { variables, bindings } => {
            let is_full = |column: usize| bindings.iter().all(|row| matches!(row.get(column), Some(Some(_))));
            let full = variables.iter().enumerate().filter(|(column, _)| is_full(*column));
            full.map(|(_, variable)| variable.as_str().to_owned()).collect()
        }
        Join { left, right } | Lateral { left, right } => {
            let mut names = surely_bound(left);
            names.extend(surely_bound(right));
            names
        }
        Union { left, right } => &surely_bound(left) & &surely_bound(right),
        Project { inner, variables } | Group { inner, variables, .. } => {
            let mut inside = surely_bound(inner);
            variables.iter().filter_map(|variable| inside.take(variable.as_str())).collect()
        }
        LeftJoin { left: inner, .. }
        | Minus { left: inner, .. }
        | Filter { inner, .. }
        | Extend { inner, .. }
        | Graph { inner, .. }
        | OrderBy { inner, .. }
        | Distinct { inner }
        | Reduced { inner }
        | Slice { inner, .. } => surely_bound(inner),
        Service { .. } => Names::default(),
    }
}
