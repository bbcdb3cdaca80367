//! Pages of lists. An operation gives a cursor as `next`, and the HTTP layer makes a URL of it.

use std::{fmt::Display, str::FromStr};

use super::{Error, Result};
use crate::{api::PageQuery, history::CommitId, store};

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 10_000;
pub const BAD_CURSOR: Error =
    Error::InvalidParameter("`after` is not from this list; follow `next`, or leave it out");

pub fn limit(query: &PageQuery) -> Result<usize> {
    match query.limit {
        Some(0) => Err(Error::InvalidParameter("`limit` is 0; give 1 or more")),
        limit => Ok(limit.unwrap_or(DEFAULT_LIMIT).min(MAX_LIMIT)),
    }
}

/// Cuts a list that was read with one extra item down to `limit`. If there was more, returns the cursor after the last
/// item that is kept.
pub fn cut<T>(items: &mut Vec<T>, limit: usize, cursor: impl FnOnce(&T) -> String) -> Option<String> {
    let more = items.len() > limit;
    items.truncate(limit);
    items.last().filter(|_| more).map(cursor)
}

/// A page of a list that is sorted by a name.
pub fn by_name<T>(
    query: &PageQuery,
    read: impl FnOnce(&str, usize) -> store::Result<Vec<T>>,
    name: impl FnOnce(&T) -> String,
) -> Result<(Vec<T>, Option<String>)> {
    let (limit, after) = (limit(query)?, query.after.as_deref().unwrap_or_default());
    if after.contains('\0') {
        return Err(BAD_CURSOR);
    }
    let mut items = read(after, limit + 1)?;
    let next = cut(&mut items, limit, name);
    Ok((items, next))
}

/// A cursor that stays at one commit: `<commit>.<position>`.
pub fn cursor(commit: Option<CommitId>, position: impl Display) -> String {
    format!("{}.{position}", commit.map(|commit| commit.0.to_string()).unwrap_or_default())
}

/// Splits what [`cursor`] joined.
pub fn split(cursor: &str) -> Result<(Option<CommitId>, &str)> {
    let (commit, position) = cursor.split_once('.').ok_or(BAD_CURSOR)?;
    Ok((Some(commit).filter(|commit| !commit.is_empty()).map(parse).transpose()?, position))
}

pub fn parse<T: FromStr>(position: &str) -> Result<T> {
    position.parse().map_err(|_| BAD_CURSOR)
}

/// A position of two numbers: an object, and an item within it.
pub fn parse_pair(position: &str) -> Result<(store::ObjectId, usize)> {
    let (object, item) = position.split_once('.').ok_or(BAD_CURSOR)?;
    Ok((store::ObjectId(parse::<u32>(object)?.into()), parse(item)?))
}
