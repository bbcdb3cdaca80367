//! Counts the memory that the groups of a query hold. The engine keeps an aggregate's values where the meter cannot see
//! them. So each group gets one more, hidden aggregate, which counts those values until the group is dropped.

use std::{
    hash::BuildHasher,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use foldhash::{HashSet, fast::FixedState};
use oxrdf::Term;
use spareval::AggregateFunctionAccumulator;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression};

use super::{meter::Meter, source::size_of_text};

/// What the engine needs for one aggregate of a group, or for one of its distinct values.
const ENTRY_BYTES: usize = 128;

/// What an aggregate keeps of the values that it is given.
#[derive(Clone, Copy)]
pub enum Keeps {
    OneValue,
    EachValue { separator: usize },
    DistinctValues { separator: usize },
}

impl Keeps {
    pub fn of(aggregate: &AggregateExpression) -> Option<Self> {
        use AggregateFunction::*;
        let AggregateExpression::FunctionCall { name, expr, distinct } = aggregate else { return None };
        let separator = match name {
            GroupConcat { separator } => separator.as_ref().map_or(1, String::len),
            _ => 0,
        };
        match name {
            // `COUNT` then keeps at most the rows' own values, which the meter counts already.
            Count if only_chooses(expr) => None,
            Sample => Some(Self::OneValue),
            _ if *distinct => Some(Self::DistinctValues { separator }),
            GroupConcat { .. } => Some(Self::EachValue { separator }),
            Min | Max => Some(Self::OneValue),
            Count | Sum | Avg | Custom(_) => None,
        }
    }
}

/// Whether the expression's value is that of a variable or a constant.
fn only_chooses(expression: &Expression) -> bool {
    match expression {
        Expression::Variable(_) | Expression::NamedNode(_) | Expression::Literal(_) => true,
        Expression::Coalesce(choices) => choices.iter().all(only_chooses),
        Expression::If(_, then, otherwise) => only_chooses(then) && only_chooses(otherwise),
        _ => false,
    }
}

struct Given {
    aggregate: usize,
    keeps: Keeps,
    bytes: usize,
    hash: u64,
}

/// The values that the current row has given to its group's aggregates.
#[derive(Clone, Default)]
pub struct CurrentRow(Arc<Mutex<Vec<Given>>>);

impl CurrentRow {
    fn values(&self) -> MutexGuard<'_, Vec<Given>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, aggregate: usize, keeps: Keeps, value: &Term) {
        let hash = FixedState::default().hash_one((aggregate, value));
        self.values().push(Given { aggregate, keeps, bytes: size_of_text(value), hash });
    }
}

/// The hidden last aggregate of one group, which counts the group's memory and has no result.
pub struct GroupMemory {
    meter: Arc<Meter>,
    row: CurrentRow,
    /// For each aggregate, its largest value.
    largest: Vec<usize>,
    seen: HashSet<u64>,
    held: usize,
}

impl GroupMemory {
    pub fn new(meter: Arc<Meter>, row: CurrentRow, aggregates: usize) -> Self {
        let held = (aggregates + 2) * ENTRY_BYTES;
        meter.take(held);
        Self { meter, row, largest: vec![0; aggregates], seen: HashSet::default(), held }
    }
}

impl AggregateFunctionAccumulator for GroupMemory {
    fn accumulate(&mut self, _: Term) {
        let mut more = 0;
        for Given { aggregate, keeps, bytes, hash } in self.row.values().drain(..) {
            more += match keeps {
                Keeps::OneValue => {
                    let growth = bytes.saturating_sub(self.largest[aggregate]);
                    self.largest[aggregate] += growth;
                    growth
                }
                // A `String` doubles its capacity as it grows.
                Keeps::EachValue { separator } => 2 * (bytes + separator),
                Keeps::DistinctValues { separator } if self.seen.insert(hash) => {
                    ENTRY_BYTES + 2 * (bytes + separator)
                }
                Keeps::DistinctValues { .. } => 0,
            };
        }
        self.meter.take(more);
        self.held += more;
    }

    fn finish(&mut self) -> Option<Term> {
        None
    }
}

impl Drop for GroupMemory {
    fn drop(&mut self) {
        self.meter.release(self.held);
    }
}
