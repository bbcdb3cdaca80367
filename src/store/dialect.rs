//! The few places where the SQL of Postgres and SQLite differs, written as tokens in braces.
//!
//! - `{keys}` is the table `k` of a batch of keys, with the columns `a`, `b`, `c` and `d`.
//! - `{in}` tests for membership in a batch of one column.
//! - `{seek table alias: condition}` joins by one index lookup for each row so far, and
//!   `{maybe …}` does the same as a left join. Neither planner can reorder them.

use std::fmt::Write;

use super::value::Value;

const COLUMNS: [&str; 4] = ["a", "b", "c", "d"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Postgres,
    Sqlite,
}

impl Dialect {
    /// Replaces the tokens. `key` is one key of the batch, whose parameters start at `$first`.
    /// A key that `is_alone` is given as plain parameters, which both databases run faster.
    pub fn render(self, template: &str, first: usize, key: &[Value], is_alone: bool) -> String {
        let mut pieces = template.split(['{', '}']);
        let mut sql = String::with_capacity(template.len() * 2);
        while let Some(plain) = pieces.next() {
            sql.push_str(plain);
            sql.extend(pieces.next().map(|token| match token {
                "keys" if is_alone => {
                    let column = |(number, name)| format!("${number} AS {name}");
                    let columns = (first..first + key.len()).zip(COLUMNS).map(column);
                    format!("(SELECT {}) AS k", Vec::from_iter(columns).join(", "))
                }
                "in" if is_alone => format!("= ${first}"),
                _ => self.token(token, first, key),
            }));
        }
        sql
    }

    fn token(self, token: &str, first: usize, key: &[Value]) -> String {
        let names = &COLUMNS[..key.len().min(4)];
        let from_json = || {
            let column = |(index, (value, name)): (usize, (&Value, &&str))| match value {
                Value::Bytes(_) => format!("unhex(value ->> {index}) AS {name}"),
                _ => format!("value ->> {index} AS {name}"),
            };
            let columns: Vec<_> = key.iter().zip(names).enumerate().map(column).collect();
            format!("(SELECT {} FROM json_each(${first}))", columns.join(", "))
        };
        match (self, token) {
            (Self::Postgres, "keys") => {
                format!("unnest({}) AS k({})", arrays(first, key.len()), names.join(", "))
            }
            (Self::Sqlite, "keys") => format!("{} AS k", from_json()),
            (Self::Postgres, "in") => format!("= ANY(${first})"),
            (Self::Sqlite, "in") => format!("IN {}", from_json()),
            _ => self.join(token),
        }
    }

    fn join(self, token: &str) -> String {
        let (head, condition) = token.split_once(':').unwrap_or_default();
        let (kind, table) = head.split_once(' ').unwrap_or_default();
        let alias = table.rsplit(' ').next().unwrap_or_default();
        let (join, on) = if kind == "maybe" { ("LEFT", " ON true") } else { ("CROSS", "") };
        match self {
            Self::Postgres => {
                format!("{join} JOIN LATERAL (SELECT * FROM {table} WHERE {condition} OFFSET 0) {alias}{on}")
            }
            Self::Sqlite => format!("{join} JOIN {table} ON {condition}"),
        }
    }

    /// The rows of an insert: one array for each column, or one parameter for each value.
    pub fn rows(self, rows: usize, columns: usize) -> String {
        match self {
            Self::Postgres if rows == 1 => format!("VALUES ({})", arrays(1, columns)),
            Self::Postgres => format!("SELECT * FROM unnest({})", arrays(1, columns)),
            Self::Sqlite => {
                format!("VALUES {}", vec![format!("({})", vec!["?"; columns].join(",")); rows].join(","))
            }
        }
    }
}

fn arrays(first: usize, count: usize) -> String {
    (first..first + count).map(|number| format!("${number}")).collect::<Vec<_>>().join(", ")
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
