//! The few places where the SQL of Postgres and SQLite differs, written as tokens in braces.
//!
//! - `{keys}` is the table `k` of a batch of keys, with the columns `a`, `b`, `c` and `d`.
//! - `{in}` tests for membership in a batch of one column.
//! - `{seek table alias: condition}` joins by one index lookup for each row so far, and
//!   `{maybe …}` does the same as a left join. Neither planner can reorder them. With `: time`
//!   after the condition, they join only the newest row whose `time` is no later.
//!   With `by index` after the alias, SQLite must use that index, where it would prefer a clustered table's key.
//! - `{by index}` does the same for a table that is not joined.
//! - `{content}` joins the content `p` of a version `v`, if it has one.

use std::{fmt::Write, ops::Range};

const COLUMNS: [&str; 4] = ["a", "b", "c", "d"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Postgres,
    Sqlite,
}

impl Dialect {
    /// Whether so many rows are given as arrays. Otherwise the statement takes one row at a time.
    pub fn takes_arrays(self, rows: usize) -> bool {
        self == Self::Postgres && rows > 1
    }

    /// Replaces the tokens in `template` for a batch of `keys` keys. `numbers` are the parameters that hold the keys'
    /// columns.
    pub fn render(self, template: &str, numbers: Range<usize>, keys: usize) -> String {
        let mut pieces = template.split(['{', '}']);
        let mut sql = String::with_capacity(template.len() * 2);
        while let Some(plain) = pieces.next() {
            sql.push_str(plain);
            sql.extend(pieces.next().map(|token| match (token, self.takes_arrays(keys)) {
                ("keys", true) => {
                    format!(
                        "unnest({}) AS k({})",
                        parameters(numbers.clone()),
                        COLUMNS[..numbers.len()].join(", ")
                    )
                }
                ("keys", false) => {
                    let columns =
                        numbers.clone().zip(COLUMNS).map(|(number, name)| format!("${number} AS {name}"));
                    format!("(SELECT {}) AS k", Vec::from_iter(columns).join(", "))
                }
                ("in", true) => format!("= ANY(${})", numbers.start),
                ("in", false) => format!("= ${}", numbers.start),
                ("content", _) => self.join(match self {
                    Self::Postgres => {
                        "maybe content p: p.ds = v.ds AND p.id = sha256(convert_to(encode(v.hash, 'hex'), 'UTF8'))"
                    }
                    Self::Sqlite => "maybe content p: p.ds = v.ds AND p.id = proposition_id(v.hash)",
                }),
                _ => token.strip_prefix("by ").map_or_else(|| self.join(token), |index| self.indexed_by(index)),
            }));
        }
        sql
    }

    fn indexed_by(self, index: &str) -> String {
        if self == Self::Sqlite && !index.is_empty() { format!(" INDEXED BY {index}") } else { String::new() }
    }

    fn join(self, token: &str) -> String {
        let (head, condition) = token.split_once(':').unwrap_or_default();
        let (head, index) = head.split_once(" by ").unwrap_or((head, ""));
        let (kind, table) = head.split_once(' ').unwrap_or_default();
        let alias = table.rsplit(' ').next().unwrap_or_default();
        let (join, on) = if kind == "maybe" { ("LEFT", " ON true") } else { ("CROSS", "") };
        let newest = condition.split_once(':').map(|(condition, until)| {
            (
                condition,
                format!("FROM {table} WHERE {condition} AND time <= {until} ORDER BY time DESC LIMIT 1"),
            )
        });
        match (self, newest) {
            (Self::Postgres, None) => {
                format!("{join} JOIN LATERAL (SELECT * FROM {table} WHERE {condition} OFFSET 0) {alias}{on}")
            }
            (Self::Postgres, Some((_, newest))) => {
                format!("{join} JOIN LATERAL (SELECT * {newest}) {alias}{on}")
            }
            (Self::Sqlite, None) => format!("{join} JOIN {table}{} ON {condition}", self.indexed_by(index)),
            (Self::Sqlite, Some((condition, newest))) => {
                format!("{join} JOIN {table} ON {condition} AND {alias}.time = (SELECT time {newest})")
            }
        }
    }

    /// The rows of an insert.
    pub fn rows(self, rows: usize, columns: usize) -> String {
        let parameters = parameters(1..columns + 1);
        if self.takes_arrays(rows) {
            format!("SELECT * FROM unnest({parameters})")
        } else {
            format!("VALUES ({parameters})")
        }
    }
}

fn parameters(numbers: Range<usize>) -> String {
    numbers.map(|number| format!("${number}")).collect::<Vec<_>>().join(", ")
}

/// Renumbers `$1`, `$2`, … to follow `taken` other parameters.
pub fn shift_parameters(sql: &str, taken: usize) -> String {
    let mut pieces = sql.split('$');
    let mut shifted = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (digits, rest) = piece.split_at(piece.bytes().take_while(u8::is_ascii_digit).count());
        let _ = write!(shifted, "${}{rest}", digits.parse().unwrap_or(0) + taken);
    }
    shifted
}
