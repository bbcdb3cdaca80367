//! Estimates the work that the engine will spend on a query before it reads a statement.
//!
//! Nothing can interrupt its optimizer, sparopt. The optimizer's work grows with the fourth power of the
//! patterns in a join, and doubles with each nested `OPTIONAL` or `GROUP BY`. So the work is bounded
//! beforehand, by sums that follow sparopt's functions. A step is one operation on a table of variables.

use std::time::Duration;

use spargebra::algebra::{Expression, GraphPattern};

use super::tree;

/// What a step takes in an optimised build, rounded up.
const STEP: Duration = Duration::from_nanos(50);
/// The bytes of text that count like one node of the tree.
const NODE_BYTES: f64 = 64.0;

#[derive(Clone, Copy, Default)]
pub struct Cost {
    /// The nodes of the tree that the engine builds.
    pub nodes: f64,
    /// The steps of `infer_graph_pattern_types`.
    infer: f64,
    /// The steps of `estimate_graph_pattern_size`, or of `is_fit_for_for_loop_join`.
    estimate: f64,
    /// The steps of normalizing, and of `reorder_joins`.
    optimize: f64,
    /// The nodes of filters, and the patterns into which each may be copied.
    filters: f64,
    patterns: f64,
}

impl Cost {
    /// `variables` is the size of a table of all the query's variables.
    pub fn of_pattern(pattern: &GraphPattern, variables: f64) -> Self {
        use GraphPattern::*;
        let (patterns, expressions) = tree::parts(pattern);
        if matches!(pattern, Bgp { .. } | Join { .. }) {
            return Self::of_join(pattern, variables);
        }
        let patterns: Vec<_> = patterns.into_iter().map(|part| Self::of_pattern(part, variables)).collect();
        let expressions = Self::sum(expressions.into_iter().map(|part| Self::of_expression(part, variables)));
        let mut cost = Self::sum(patterns.iter().copied().chain([expressions, Self::leaf(1.0)]));
        match (pattern, patterns.as_slice()) {
            (Path { .. }, _) => cost = Self::leaf(pattern.to_string().len() as f64 / 8.0),
            (Values { bindings, .. }, _) => {
                let cells = bindings.iter().flatten();
                let nodes: f64 = cells.map(|cell| cell.as_ref().map_or(1.0, nodes_of_text)).sum();
                cost = Self::leaf(nodes + bindings.len() as f64 / 2.0);
            }
            (Filter { .. }, _) => cost.filters += expressions.nodes,
            (Extend { .. }, _) => cost.infer += expressions.nodes,
            // The types inside are inferred twice.
            (Group { .. }, _) => cost.infer = 2.0 * cost.infer + variables,
            // The right side is copied and ordered, and then ordered again if that was in vain.
            (LeftJoin { .. }, [_, right]) => {
                cost.infer += 2.0 * variables;
                cost.filters += expressions.nodes;
                cost.optimize += right.optimize + right.nodes + 3.0 * cost.estimate;
            }
            // The branches are sorted by their hashes.
            (Union { .. }, _) => {
                cost.infer += 2.0 * variables;
                cost.optimize += 8.0 * cost.nodes;
            }
            (Project { .. }, _) => cost.infer += variables * (1.0 + variables / 16.0),
            _ => {}
        }
        cost.estimate += cost.infer;
        cost.optimize += 4.0 * (cost.infer + variables);
        cost
    }

    /// The cost of a join. For each remaining member, each step of sparopt's greedy search estimates the join so far.
    fn of_join(pattern: &GraphPattern, variables: f64) -> Self {
        let (mut members, mut open) = (Vec::new(), vec![pattern]);
        while let Some(pattern) = open.pop() {
            match pattern {
                GraphPattern::Join { left, right } => open.extend([&**left, right]),
                GraphPattern::Bgp { patterns } => {
                    members.extend(patterns.iter().map(|triple| Self::leaf(3.0 + nodes_of_text(triple))));
                }
                other => members.push(Self::of_pattern(other, variables)),
            }
        }
        let (count, mut cost) = (members.len() as f64, Self::sum(members));
        let pairs = count * count / 2.0;
        cost.optimize +=
            pairs * (cost.estimate + variables + count / 3.0 * cost.infer + pairs / 6.0 * variables);
        cost.infer += (count - 1.0).max(0.0) * variables;
        cost.estimate += count * cost.infer / 2.0;
        cost.optimize += count * (2.0 * cost.infer + cost.nodes);
        cost
    }

    pub fn of_expression(expression: &Expression, variables: f64) -> Self {
        let operands = tree::operands(expression).into_iter();
        let operands: Vec<_> = operands.map(|operand| Self::of_expression(operand, variables)).collect();
        let mut cost = Self::sum(operands.iter().copied());
        cost.nodes += 1.0;
        match (expression, operands.as_slice()) {
            (Expression::NamedNode(_) | Expression::Literal(_) | Expression::Variable(_), _) => {
                cost.nodes = nodes_of_text(expression);
            }
            (Expression::Exists(pattern), _) => cost = Self::of_pattern(pattern, variables),
            // The value is copied for each item, and the comparisons are sorted by their hashes.
            (Expression::In(..), [value, items @ ..]) => {
                cost = Self::sum(items.iter().flat_map(|item| [*value, *item]).chain([*value]));
                cost.optimize += 16.0 * cost.nodes;
            }
            // The evaluator may build a condition twice.
            (Expression::If(..), [condition, ..]) => cost.nodes += condition.nodes,
            _ => {}
        }
        cost.optimize += 2.0 * cost.nodes;
        cost
    }

    fn leaf(nodes: f64) -> Self {
        let infer = 2.0 + nodes / 8.0;
        Self { nodes, infer, estimate: infer, optimize: 1.0, filters: 0.0, patterns: 1.0 }
    }

    fn sum(all: impl IntoIterator<Item = Self>) -> Self {
        all.into_iter().fold(Self::default(), |sum, one| Self {
            nodes: sum.nodes + one.nodes,
            infer: sum.infer + one.infer,
            estimate: sum.estimate + one.estimate,
            optimize: sum.optimize + one.optimize,
            filters: sum.filters + one.filters,
            patterns: sum.patterns + one.patterns,
        })
    }

    /// Whether the optimizer is sure to end within `time`.
    pub fn is_optimized_within(&self, time: Duration) -> bool {
        self.optimize + 8.0 * self.filters * self.patterns <= time.div_duration_f64(STEP)
    }
}

pub fn nodes_of_text(text: &impl ToString) -> f64 {
    1.0 + text.to_string().len() as f64 / NODE_BYTES
}
