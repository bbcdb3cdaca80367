//! The bounds on one framing. Embedding repeats nodes, so output can outgrow input exponentially.

use crate::{
    jsonld::{Error, Json, Limits, compact::Value, limits::deeper},
    rdf::Reservation,
};

/// The text and work that come with each node of [`Limits::framed_nodes`], in bytes. This bounds
/// output that repeats a few very large nodes.
const BYTES_PER_NODE: usize = 512;

/// The bytes that any framing may use, so that a low limit refuses by the count of nodes alone.
const BASE_BYTES: usize = 16 << 20;

/// Matching may take one step for this many bytes of the allowance.
const BYTES_PER_STEP: usize = 32;

/// What holding one value costs beyond its text, and what looking at one is charged.
const BYTES_PER_VALUE: usize = 64;

/// The most that nodes may nest, whatever [`Limits::json_depth`] says. A node takes up to four
/// levels of JSON, and a tree must stay shallow enough to drop.
const MAX_NESTING: usize = Limits::MAX_JSON_DEPTH / 4;

/// The output is held as trees, as compacted JSON, as a copy of that, and as text.
const COPIES: usize = 3;
/// What a node takes in all of those, beyond its name and its values.
const MEMORY_PER_NODE: usize = 600;

pub struct Allowance {
    limit: usize,
    nesting: usize,
    nodes_left: usize,
    bytes_left: usize,
    memory: Reservation,
}

impl Allowance {
    pub fn new(limits: &Limits) -> Self {
        let limit = limits.framed_nodes;
        let nesting = limits.json_depth.min(MAX_NESTING);
        Self {
            limit,
            nesting,
            nodes_left: limit,
            bytes_left: limit.saturating_mul(BYTES_PER_NODE).saturating_add(BASE_BYTES),
            memory: Reservation::default(),
        }
    }

    /// Leaves the memory for the output reserved until the request ends.
    pub fn keep_memory(self) {
        self.memory.keep();
    }

    pub fn matching_steps(&self) -> usize {
        self.bytes_left / BYTES_PER_STEP
    }

    pub fn refusal(&self) -> Error {
        Error::FramingTooLarge { limit: self.limit }
    }

    /// The depth inside a node or list that stands at `depth`.
    pub fn descend(&self, depth: usize) -> Result<usize, Error> {
        if depth < self.nesting { Ok(depth + 1) } else { Err(Error::FramingTooDeep { limit: self.nesting }) }
    }

    /// Counts a node object or a reference.
    pub fn node(&mut self, name: &str) -> Result<(), Error> {
        self.nodes_left = self.nodes_left.checked_sub(1).ok_or_else(|| self.refusal())?;
        self.memory.grow(MEMORY_PER_NODE)?;
        self.text(name)
    }

    /// Counts a look at something that may not reach the output.
    pub fn look(&mut self) -> Result<(), Error> {
        self.spend(BYTES_PER_VALUE)
    }

    pub fn text(&mut self, text: &str) -> Result<(), Error> {
        self.hold(text.len())
    }

    pub fn value(&mut self, value: &Value<'_>) -> Result<(), Error> {
        self.hold([value.datatype, value.language, value.index].into_iter().flatten().map(str::len).sum())?;
        self.json(&value.content)
    }

    pub fn json(&mut self, json: &Json<'_>) -> Result<(), Error> {
        self.hold(BYTES_PER_VALUE)?;
        match json {
            Json::Null | Json::Bool(_) => Ok(()),
            Json::Number(text) | Json::String(text) => self.text(text),
            Json::Array(items) => deeper(|| items.iter().try_for_each(|item| self.json(item))),
            Json::Object(entries) => deeper(|| {
                entries.iter().try_for_each(|(key, value)| self.text(key).and_then(|()| self.json(value)))
            }),
        }
    }

    /// Counts bytes of the output.
    fn hold(&mut self, bytes: usize) -> Result<(), Error> {
        self.spend(bytes)?;
        Ok(self.memory.grow(COPIES * bytes)?)
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Error> {
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or_else(|| self.refusal())?;
        Ok(())
    }
}
