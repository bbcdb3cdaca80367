//! A quick order of joins, for a query that is too large for the engine's optimizer.
//!
//! Without its optimizer, the engine compares every row of one side of a join with every row of the
//! other. `LATERAL` instead looks the right side up with the values of each row. So a join becomes a
//! chain of these wherever that gives the same rows, with the narrowest pattern first.

use std::mem;

use spargebra::{
    algebra::GraphPattern::{self, *},
    term::{NamedNodePattern, TermPattern},
};

use super::tree::{self, Names};

/// `bound` has the variables that may have a value when the pattern is looked up.
pub fn order_joins(pattern: &mut GraphPattern, bound: &Names) {
    match pattern {
        Bgp { .. } | Join { .. } => *pattern = chain(members(mem::take(pattern)), bound.clone()),
        LeftJoin { left, right, .. } | Lateral { left, right } => {
            let mut after_left = bound.clone();
            tree::note_pattern(left, &mut after_left);
            let is_lookup = can_be_looked_up(right, &after_left);
            order_joins(left, bound);
            order_joins(right, &after_left);
            if is_lookup && let LeftJoin { left, .. } = pattern {
                let one_row = Values { variables: Vec::new(), bindings: vec![Vec::new()] };
                let left = mem::replace(left, Box::new(one_row));
                *pattern = Lateral { left, right: Box::new(mem::take(pattern)) };
            }
        }
        Service { .. } => {}
        _ => tree::inner_patterns_mut(pattern).into_iter().for_each(|inner| order_joins(inner, bound)),
    }
}

/// What a join joins, with each triple by itself.
fn members(pattern: GraphPattern) -> Vec<GraphPattern> {
    match pattern {
        Join { left, right } => members(*left).into_iter().chain(members(*right)).collect(),
        Bgp { patterns } if patterns.len() > 1 => {
            patterns.into_iter().map(|triple| Bgp { patterns: vec![triple] }).collect()
        }
        other => vec![other],
    }
}

fn chain(members: Vec<GraphPattern>, mut bound: Names) -> GraphPattern {
    let mut open: Vec<_> = members.into_iter().map(|member| (tree::mentioned(&member), member)).collect();
    let mut joined = None;
    while let Some(next) = (0..open.len()).min_by_key(|at| guess_rows(&open[*at].1, &open[*at].0, &bound)) {
        let (names, mut member) = open.remove(next);
        let is_lookup = can_be_looked_up(&member, &bound);
        if !matches!(member, Bgp { .. }) {
            order_joins(&mut member, &bound);
        }
        bound.extend(names);
        joined = Some(match joined.map(Box::new) {
            None => member,
            Some(left) if is_lookup => Lateral { left, right: Box::new(member) },
            Some(left) => Join { left, right: Box::new(member) },
        });
    }
    joined.unwrap_or_default()
}

/// A rough guess at the number of rows that a member gives. It is used only to rank the members.
fn guess_rows(member: &GraphPattern, names: &Names, bound: &Names) -> usize {
    let between = |ends: [&TermPattern; 2]| match ends.map(|end| tree::is_known(end, bound)) {
        [true, true] => 1,
        [true, false] => 10,
        [false, true] if !names.is_disjoint(bound) => 100,
        [false, true] => 1000,
        [false, false] => 1_000_000,
    };
    match member {
        Bgp { patterns } => patterns.first().map_or(1, |triple| {
            let predicates = if matches!(triple.predicate, NamedNodePattern::Variable(_)) { 5 } else { 1 };
            predicates * between([&triple.subject, &triple.object])
        }),
        Path { subject, object, .. } => 2 * between([subject, object]),
        Values { bindings, .. } => bindings.len().min(999),
        // A subquery cannot be looked up, so the others are looked up with its rows.
        Project { .. } | Distinct { .. } | Reduced { .. } | Slice { .. } => 0,
        _ if names.is_disjoint(bound) => 100_000,
        _ => 200,
    }
}

/// Whether looking the pattern up with values for the `bound` variables gives the rows that fit these
/// values. It does not if a filter or an `OPTIONAL` inside would see a value that it otherwise lacks.
fn can_be_looked_up(pattern: &GraphPattern, bound: &Names) -> bool {
    let (patterns, expressions) = tree::parts(pattern);
    let mut seen = Names::default();
    expressions.into_iter().for_each(|expression| tree::note_expression(expression, &mut seen));
    let first = match pattern {
        Bgp { .. } | Path { .. } | Values { .. } | Join { .. } | Union { .. } | Graph { .. } => None,
        Extend { variable, .. } if bound.contains(variable.as_str()) => return false,
        Filter { inner, .. } | Extend { inner, .. } => Some(inner),
        LeftJoin { left, right, .. } => {
            tree::note_pattern(right, &mut seen);
            Some(left)
        }
        _ => return false,
    };
    seen.retain(|name| bound.contains(name));
    first.is_none_or(|first| seen.is_empty() || seen.is_subset(&tree::surely_bound(first)))
        && patterns.into_iter().all(|part| can_be_looked_up(part, bound))
}
