//! A text that may be too long for memory, and is then read piece by piece.

use std::{borrow::Cow, io, ops::Range};

use super::{NoMemory, Position, Reservation};

/// How much is read at a time by whatever goes through the whole text.
const BLOCK_BYTES: usize = 128 << 10;

/// Bytes that are kept elsewhere, such as in a file.
pub trait Spool: Send + Sync {
    fn size(&self) -> usize;
    fn read(&self, range: Range<usize>) -> io::Result<Vec<u8>>;
}

impl Spool for Vec<u8> {
    fn size(&self) -> usize {
        self.len()
    }

    fn read(&self, range: Range<usize>) -> io::Result<Vec<u8>> {
        Ok(self.get(range).ok_or(io::ErrorKind::UnexpectedEof)?.to_vec())
    }
}

/// Why a piece of a text is not at hand.
#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("the body cannot be read back from its temporary file: {0}")]
    Io(#[from] io::Error),
    #[error(transparent)]
    NoMemory(#[from] NoMemory),
}

#[derive(Clone, Copy)]
pub enum Text<'a> {
    InMemory(&'a str),
    /// The bytes of the spool from `start` on, which are UTF-8.
    Spooled {
        spool: &'a dyn Spool,
        start: usize,
    },
}

/// A piece of a text, with the memory that it takes.
pub struct Piece<'a> {
    pub text: Cow<'a, str>,
    _memory: Reservation,
}

impl<'a> Text<'a> {
    pub fn size(self) -> usize {
        match self {
            Self::InMemory(text) => text.len(),
            Self::Spooled { spool, start } => spool.size() - start,
        }
    }

    /// The bytes in `range`, as far as there are any. The caller keeps the range short.
    pub fn bytes(self, range: Range<usize>) -> io::Result<Cow<'a, [u8]>> {
        let [from, to] = [range.start, range.end].map(|offset| offset.min(self.size()));
        match self {
            Self::InMemory(text) => Ok(text.as_bytes()[from..to].into()),
            Self::Spooled { spool, start } => spool.read(start + from..start + to).map(Cow::Owned),
        }
    }

    /// The text in `range`, whose ends lie between characters or beyond the text.
    pub fn piece(self, range: Range<usize>) -> Result<Piece<'a>, Unreadable> {
        let range = range.start..range.end.min(self.size());
        let mut memory = Reservation::default();
        let text = match self {
            Self::InMemory(text) => text.get(range).map(Cow::Borrowed),
            Self::Spooled { .. } => {
                memory.resize(range.len())?;
                String::from_utf8(self.bytes(range)?.into_owned()).ok().map(Cow::Owned)
            }
        };
        Ok(Piece { text: text.ok_or(io::Error::from(io::ErrorKind::InvalidData))?, _memory: memory })
    }

    pub fn whole(self) -> Result<Piece<'a>, Unreadable> {
        self.piece(0..self.size())
    }

    /// The whole characters among the next bytes from `start` on, which end at `end` at the latest.
    pub fn block(self, start: usize, end: usize) -> Result<Piece<'a>, Unreadable> {
        let end = end.min(start + BLOCK_BYTES).min(self.size());
        let from = end.saturating_sub(3).max(start);
        let around = self.bytes(from..end + 1)?;
        let is_boundary = |at: &usize| around.get(at - from).is_none_or(|byte| byte & 0xC0 != 0x80);
        self.piece(start..(from..=end).rev().find(is_boundary).unwrap_or(start))
    }

    /// Shows `visit` the text up to `end`, block by block.
    pub fn for_each_block(self, end: usize, mut visit: impl FnMut(&str)) -> Result<(), Unreadable> {
        let mut start = 0;
        loop {
            let block = self.block(start, end)?.text;
            if block.is_empty() {
                return Ok(());
            }
            visit(&block);
            start += block.len();
        }
    }

    /// As much as shows what kind of text this is: the first block or two that are not all white space.
    pub fn opening(self) -> Result<Cow<'a, str>, Unreadable> {
        if let Self::InMemory(text) = self {
            return Ok(text.into());
        }
        let mut start = 0;
        loop {
            let block = self.block(start, self.size())?.text;
            start += block.len();
            if block.is_empty() || !block.trim_start().is_empty() {
                return Ok([block, self.block(start, self.size())?.text].concat().into());
            }
        }
    }

    /// Cuts the text after line feeds, into ranges of at least `bytes` but for the last. There is at least one.
    pub fn cut_at_lines(self, bytes: usize) -> io::Result<Vec<Range<usize>>> {
        const PROBE_BYTES: usize = 4096;
        let (mut ranges, mut start) = (Vec::new(), 0_usize);
        loop {
            let mut end = start.saturating_add(bytes.max(1) - 1);
            while end < self.size() {
                let found = memchr::memchr(b'\n', &self.bytes(end..end + PROBE_BYTES)?);
                end += found.map_or(PROBE_BYTES, |at| at + 1);
                if found.is_some() {
                    break;
                }
            }
            ranges.push(start..end.min(self.size()));
            if end >= self.size() {
                return Ok(ranges);
            }
            start = end;
        }
    }
}

/// Finds the positions of offsets in a text. It goes on from the last one, so rising offsets take one pass.
pub struct Positions<'a> {
    text: Text<'a>,
    /// The start of a block, and its position.
    known: (usize, Position),
}

impl<'a> Positions<'a> {
    pub fn new(text: Text<'a>) -> Self {
        Self { text, known: (0, Position::after("")) }
    }

    pub fn of(&mut self, offset: usize) -> Result<Position, Unreadable> {
        if offset < self.known.0 {
            *self = Self::new(self.text);
        }
        loop {
            let (start, Position { line, column }) = self.known;
            let piece = self.text.block(start, offset)?;
            let is_last = start + BLOCK_BYTES >= offset.min(self.text.size());
            // A CRLF is one line break, so no block ends between the two.
            let block = piece.text.strip_suffix('\r').filter(|_| !is_last).unwrap_or(&piece.text);
            let position = match Position::after(block) {
                Position { line: 1, column: more } => Position { line, column: column + more - 1 },
                after => Position { line: line + after.line - 1, ..after },
            };
            if is_last {
                return Ok(position);
            }
            self.known = (start + block.len(), position);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spooled_text_has_the_positions_and_the_blocks_of_the_plain_one() {
        let mut random = fastrand::Rng::with_seed(5);
        let plain: String =
            (0..300_000).map(|_| random.choice(["\r", "\n", "\r\n", "é", "🦀"]).unwrap()).collect();
        let spool = format!("abc{plain}").into_bytes();
        let text = Text::Spooled { spool: &spool, start: 3 };
        let mut positions = Positions::new(text);
        for offset in (0..12).map(|_| random.usize(..plain.len())).chain([plain.len(), usize::MAX]) {
            let before = &plain[..plain.floor_char_boundary(offset)];
            assert_eq!(positions.of(offset).unwrap(), Position::after(before), "{offset}");
        }
        let mut joined = String::new();
        text.for_each_block(text.size(), |block| joined.push_str(block)).unwrap();
        assert!(joined == plain);
        let pieces =
            text.cut_at_lines(1000).unwrap().into_iter().map(|range| text.piece(range).unwrap().text);
        assert!(pieces.collect::<String>() == plain);
    }
}
