//! A document as it arrived: in memory, or in a `Spool` such as a temporary file.

use std::ops::Range;

use super::{
    Compression, Format, TextError,
    container::is_container,
    decode, decompress,
    text::{Reading, utf8_reading},
};
use crate::rdf::{Position, Positions, Reservation, Spool, Text, Unreadable};

/// How much of a spool is checked at a time.
const BLOCK_BYTES: usize = 256 << 10;
/// How much of the text before and after a block is passed to the callback `look` together with the block.
const MARGIN_BYTES: usize = 4096;

pub struct Body {
    pub bytes: BodyBytes,
    /// The compression that the sender declared.
    pub compression: Compression,
    pub charset: Option<String>,
    pub format: Format,
}

pub enum BodyBytes {
    AsSent(Vec<u8>),
    /// With any compression undone.
    Unpacked(Box<dyn Spool>),
}

impl From<Vec<u8>> for BodyBytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self::AsSent(bytes)
    }
}

impl BodyBytes {
    pub fn len(&self) -> usize {
        match self {
            Self::AsSent(bytes) => bytes.len(),
            Self::Unpacked(spool) => spool.size(),
        }
    }
}

/// The text of a body. Unless it is in memory, it is read from its spool piece by piece.
pub enum BodyText {
    InMemory { text: String, _memory: Reservation },
    Spooled { spool: Box<dyn Spool>, start: usize },
}

impl BodyText {
    pub fn text(&self) -> Text<'_> {
        match self {
            Self::InMemory { text, .. } => Text::InMemory(text),
            Self::Spooled { spool, start } => Text::Spooled { spool: &**spool, start: *start },
        }
    }
}

impl Body {
    /// Bytes in memory, with no compression or charset declared.
    pub fn of(bytes: Vec<u8>, format: Format) -> Self {
        Self { bytes: bytes.into(), compression: Compression::Identity, charset: None, format }
    }

    /// The whole text, which may take `limit` bytes once it is decompressed. Its memory stays reserved until the
    /// request ends.
    pub fn into_text(self, limit: usize) -> Result<String, TextError> {
        let (text, memory) = self.decode(limit)?;
        memory.keep();
        Ok(text)
    }

    /// Whether it starts as a zip archive or a file of Microsoft Office does. Workbooks are one or the other.
    pub fn may_be_workbook(&self) -> bool {
        match &self.bytes {
            BodyBytes::AsSent(bytes) => is_container(bytes),
            BodyBytes::Unpacked(spool) => {
                spool.read(0..spool.size().min(4)).is_ok_and(|start| is_container(&start))
            }
        }
    }

    /// The decompressed bytes, of which there may be at most `limit`, and the reservation of their memory.
    pub fn into_bytes(self, limit: usize) -> Result<(Vec<u8>, Reservation), TextError> {
        if matches!(&self.bytes, BodyBytes::Unpacked(spool) if spool.size() > limit) {
            return Err(TextError::TooLarge { limit });
        }
        let mut memory = Reservation::of(self.bytes.len())?;
        let bytes = match self.bytes {
            BodyBytes::AsSent(bytes) => decompress(bytes, self.compression, limit)?,
            BodyBytes::Unpacked(spool) => spool.read(0..spool.size()).map_err(Unreadable::Io)?,
        };
        memory.resize(bytes.len())?;
        Ok((bytes, memory))
    }

    fn decode(mut self, limit: usize) -> Result<(String, Reservation), TextError> {
        let charset = self.charset.take();
        let (bytes, mut memory) = self.into_bytes(limit)?;
        // In UTF-8, a byte of another encoding takes up to three.
        let is_utf8 = matches!(utf8_reading(&bytes, charset.as_deref()), Reading::Only { .. });
        memory.resize(if is_utf8 || bytes.is_ascii() { bytes.len() } else { 4 * bytes.len() })?;
        let text = decode(bytes, charset.as_deref())?;
        memory.resize(text.len())?;
        Ok((text, memory))
    }

    /// Like [`into_text`](Self::into_text), but a text in UTF-8 stays in its spool. While the text is checked, `look`
    /// is called for each piece of it, with the piece and some surrounding text, and with the range of the piece in
    /// that.
    pub fn into_long_text(
        self,
        limit: usize,
        mut look: impl FnMut(&str, Range<usize>),
    ) -> Result<BodyText, TextError> {
        let start = match &self.bytes {
            BodyBytes::Unpacked(spool) if spool.size() <= limit => {
                check_utf8(&**spool, self.charset.as_deref(), &mut look)?
            }
            _ => None,
        };
        match (self, start) {
            (Self { bytes: BodyBytes::Unpacked(spool), .. }, Some(start)) => {
                Ok(BodyText::Spooled { spool, start })
            }
            (body, _) => {
                let (text, memory) = body.decode(limit)?;
                look(&text, 0..text.len());
                Ok(BodyText::InMemory { text, _memory: memory })
            }
        }
    }
}

/// Checks that the spool is valid UTF-8, and returns the offset at which its text starts after any byte order mark.
/// Returns `None` if the spool must be decoded in another way.
fn check_utf8(
    spool: &dyn Spool,
    charset: Option<&str>,
    look: &mut impl FnMut(&str, Range<usize>),
) -> Result<Option<usize>, TextError> {
    let opening = spool.read(0..spool.size().min(MARGIN_BYTES)).map_err(Unreadable::Io)?;
    let reading = utf8_reading(&opening, charset);
    let (Reading::Only { start } | Reading::IfValid { start }) = reading else { return Ok(None) };
    let text = Text::Spooled { spool, start };
    for block in (0..text.size()).step_by(BLOCK_BYTES) {
        let (from, to) = (block.saturating_sub(MARGIN_BYTES), block + BLOCK_BYTES + MARGIN_BYTES);
        let bytes = text.bytes(from..to).map_err(Unreadable::Io)?;
        // The margins may begin and end inside a character.
        let skipped = bytes.iter().take(from.min(3)).take_while(|byte| *byte & 0xC0 == 0x80).count();
        let (from, bytes) = (from + skipped, &bytes[skipped..]);
        let valid = match str::from_utf8(bytes) {
            Err(error) if error.error_len().is_none() && to < text.size() => {
                str::from_utf8(&bytes[..error.valid_up_to()])
            }
            other => other,
        };
        match valid {
            Ok(valid) => look(valid, block - from..(block + BLOCK_BYTES - from).min(valid.len())),
            Err(_) if matches!(reading, Reading::IfValid { .. }) => return Ok(None),
            Err(error) => {
                let position = position_of_invalid(spool, start, from + error.valid_up_to())?;
                return Err(TextError::Encoding { encoding: "UTF-8", position });
            }
        }
    }
    Ok(Some(start))
}

fn position_of_invalid(spool: &dyn Spool, start: usize, offset: usize) -> Result<Position, Unreadable> {
    /// The bytes of a spool that come before the first invalid one.
    struct Valid<'a>(&'a dyn Spool, usize);
    impl Spool for Valid<'_> {
        fn size(&self) -> usize {
            self.1
        }

        fn read(&self, range: Range<usize>) -> std::io::Result<Vec<u8>> {
            self.0.read(range)
        }
    }
    Positions::new(Text::Spooled { spool: &Valid(spool, start + offset), start }).of(offset)
}
