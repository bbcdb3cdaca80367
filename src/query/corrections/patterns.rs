//! Patterns that the engine misreads: paths of no steps, alternative paths, `MINUS`, and `GRAPH` with a variable.

use std::mem;

use oxrdf::{BlankNode, Variable};
use spargebra::{
    algebra::{
        Expression,
        GraphPattern::{self, *},
        PropertyPathExpression,
    },
    term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern},
};

use crate::query::{algebra::MAX_PARTS, tree};

/// Corrects the outermost part of a pattern. `fresh` makes a variable that no query can spell.
pub fn correct(pattern: &mut GraphPattern, mut fresh: impl FnMut() -> Variable) {
    match pattern {
        Path { subject, path, object } => {
            let missed = absent_constant([subject, object], empty_walks(path), &mut fresh);
            if has_alternative(path) {
                *pattern = with_unions(subject, path, object, &mut fresh);
            }
            if let Some(missed) = missed {
                *pattern = Union { left: Box::new(mem::take(pattern)), right: Box::new(missed) };
            }
        }
        Graph { name: NamedNodePattern::Variable(name), inner } => {
            drop_idle_minus(inner);
            let is_mentioned =
                !matches!(**inner, Bgp { .. }) && tree::mentioned(inner).contains(name.as_str());
            if is_mentioned || !binds_graph(inner) || has_subquery(inner) {
                let (name, inner) = (name.clone(), mem::take(&mut **inner));
                *pattern = if is_mentioned {
                    joined_with_name(inner, fresh(), name)
                } else {
                    for_each_graph(inner, name)
                };
            }
        }
        _ => {}
    }
}

/// Whether a path has a `|` whose repeated rows count, which they do not within `*`, `+` or `?`.
fn has_alternative(path: &PropertyPathExpression) -> bool {
    use PropertyPathExpression::*;
    match path {
        Alternative(..) => true,
        Reverse(inner) => has_alternative(inner),
        Sequence(left, right) => has_alternative(left) || has_alternative(right),
        NamedNode(_) | NegatedPropertySet(_) | ZeroOrMore(_) | OneOrMore(_) | ZeroOrOne(_) => false,
    }
}

/// The path with each such `|` as a `UNION` (section 18.4). The engine gives a row only once if both sides have it.
fn with_unions(
    subject: &TermPattern,
    path: &PropertyPathExpression,
    object: &TermPattern,
    fresh: &mut impl FnMut() -> Variable,
) -> GraphPattern {
    use PropertyPathExpression::*;
    match path {
        Alternative(left, right) => {
            let [left, right] = [left, right].map(|side| Box::new(with_unions(subject, side, object, fresh)));
            Union { left, right }
        }
        Sequence(first, second) => {
            let middle = BlankNode::new_unchecked(fresh().into_string()).into();
            let left = Box::new(with_unions(subject, first, &middle, fresh));
            Join { left, right: Box::new(with_unions(&middle, second, object, fresh)) }
        }
        Reverse(inner) => with_unions(object, inner, subject, fresh),
        NamedNode(property) => {
            let (subject, object) = (subject.clone(), object.clone());
            Bgp { patterns: vec![TriplePattern { subject, predicate: property.clone().into(), object }] }
        }
        _ => Path { subject: subject.clone(), path: path.clone(), object: object.clone() },
    }
}

/// In how many ways a path leads from a node to itself with no step.
fn empty_walks(path: &PropertyPathExpression) -> usize {
    use PropertyPathExpression::*;
    match path {
        NamedNode(_) | NegatedPropertySet(_) => 0,
        ZeroOrMore(_) | ZeroOrOne(_) => 1,
        OneOrMore(inner) => empty_walks(inner).min(1),
        Reverse(inner) => empty_walks(inner),
        Alternative(left, right) => empty_walks(left) + empty_walks(right),
        Sequence(left, right) => (empty_walks(left) * empty_walks(right)).min(MAX_PARTS),
    }
}

/// The rows that the engine misses for a path of no steps from a constant to itself. The engine finds them only if the
/// constant occurs in the graph, which the standard does not require (section 18.4).
fn absent_constant(
    ends: [&TermPattern; 2],
    walks: usize,
    fresh: &mut impl FnMut() -> Variable,
) -> Option<GraphPattern> {
    let ground = |end: &TermPattern| match end {
        TermPattern::NamedNode(iri) => Some(GroundTerm::from(iri.clone())),
        TermPattern::Literal(literal) => Some(literal.clone().into()),
        _ => None,
    };
    let [constant, other] = if ground(ends[0]).is_some() { ends } else { [ends[1], ends[0]] };
    let value = ground(constant).filter(|_| walks > 0)?;
    let (variables, row) = match other {
        TermPattern::Variable(variable) => (vec![variable.clone()], vec![Some(value)]),
        _ if other == constant => Default::default(),
        _ => return None,
    };
    let (predicate, any) = (NamedNodePattern::from(fresh()), TermPattern::from(fresh()));
    let [left, right] = [(constant, &any), (&any, constant)].map(|(subject, object)| {
        let triple =
            TriplePattern { subject: subject.clone(), predicate: predicate.clone(), object: object.clone() };
        Box::new(Bgp { patterns: vec![triple] })
    });
    Some(Filter {
        expr: Expression::Not(Box::new(Expression::Exists(Box::new(Union { left, right })))),
        inner: Box::new(Values { variables, bindings: vec![row; walks] }),
    })
}

/// Whether each row comes from a statement, which is how the engine finds the graph's name.
fn binds_graph(pattern: &GraphPattern) -> bool {
    match pattern {
        Bgp { .. } | Path { .. } => true,
        Join { left, right } | Lateral { left, right } => binds_graph(left) || binds_graph(right),
        Union { left, right } => binds_graph(left) && binds_graph(right),
        LeftJoin { left: inner, .. }
        | Minus { left: inner, .. }
        | Filter { inner, .. }
        | Extend { inner, .. } => binds_graph(inner),
        _ => false,
    }
}

fn has_subquery(pattern: &GraphPattern) -> bool {
    matches!(pattern, Project { .. }) || tree::parts(pattern).0.into_iter().any(has_subquery)
}

/// A `MINUS` whose sides share no variable removes nothing. The engine would count the graph's name as shared.
fn drop_idle_minus(pattern: &mut GraphPattern) {
    tree::inner_patterns_mut(pattern).into_iter().for_each(drop_idle_minus);
    if let Minus { left, right } = pattern
        && tree::mentioned(left).is_disjoint(&tree::mentioned(right))
    {
        *pattern = mem::take(left);
    }
}

/// Lets subqueries see a variable of the row that they are looked up with.
fn pass_into_subqueries(pattern: &mut GraphPattern, name: &Variable) {
    if let Project { variables, .. } = pattern {
        variables.push(name.clone());
    }
    tree::inner_patterns_mut(pattern).into_iter().for_each(|inner| pass_into_subqueries(inner, name));
}

/// Evaluates the pattern in one graph after the other.
fn for_each_graph(mut inner: GraphPattern, name: Variable) -> GraphPattern {
    pass_into_subqueries(&mut inner, &name);
    let within = |inner| Box::new(Graph { name: name.clone().into(), inner: Box::new(inner) });
    Lateral { left: within(GraphPattern::default()), right: within(inner) }
}

/// Like `for_each_graph`, for a pattern that uses the graph's variable itself. Inside the pattern, that variable is
/// unbound until the pattern binds it.
fn joined_with_name(inner: GraphPattern, graph: Variable, name: Variable) -> GraphPattern {
    let mut variables = vec![name.clone()];
    inner.on_in_scope_variable(|variable| variables.push(variable.clone()));
    variables.sort_unstable();
    variables.dedup();
    let [own, found] = [&name, &graph].map(|variable| Box::new(Expression::Variable(variable.clone())));
    let expr = Expression::Or(
        Box::new(Expression::Not(Box::new(Expression::Bound(name.clone())))),
        Box::new(Expression::SameTerm(own, found.clone())),
    );
    let fitting = Filter { expr, inner: Box::new(for_each_graph(inner, graph.clone())) };
    let others = variables.iter().filter(|variable| **variable != name).cloned().chain([graph]).collect();
    let named = Extend {
        inner: Box::new(Project { inner: Box::new(fitting), variables: others }),
        variable: name,
        expression: *found,
    };
    Project { inner: Box::new(named), variables }
}
