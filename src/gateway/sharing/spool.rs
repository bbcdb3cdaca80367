//! Text that is written once and then read once. It goes to a nameless temporary file if it gets large.

use std::io::{self, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::{
    gateway::{Error, Result},
    syntax::Compression,
};

const IN_MEMORY_BYTES: usize = 1 << 20;

pub struct Spool {
    file: SpooledTempFile,
    /// The length of each piece.
    lengths: Vec<usize>,
    bytes: usize,
}

fn failure(cause: io::Error) -> Error {
    let folder = tempfile::env::temp_dir();
    Error::Internal(format!("a bundle cannot be kept in {}: {cause}; set TMPDIR", folder.display()))
}

impl Spool {
    pub fn new() -> Self {
        Self { file: SpooledTempFile::new(IN_MEMORY_BYTES), lengths: Vec::new(), bytes: 0 }
    }

    pub fn push(&mut self, piece: &str) -> Result<()> {
        self.lengths.push(piece.len());
        self.bytes += piece.len();
        self.file.write_all(piece.as_bytes()).map_err(failure)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Gives the pieces back as they were pushed.
    pub fn drain(mut self, mut take: impl FnMut(&str) -> Result<()>) -> Result<()> {
        self.file.rewind().map_err(failure)?;
        self.lengths.iter().try_for_each(|length| {
            take(&io::read_to_string((&mut self.file).take(*length as u64)).map_err(failure)?)
        })
    }

    /// The length of the whole text, and the text.
    pub fn into_reader(mut self) -> Result<(usize, SpooledTempFile)> {
        self.file.rewind().map_err(failure)?;
        Ok((self.bytes, self.file))
    }
}

/// The text compressed, with its new length.
pub fn compress(mut text: SpooledTempFile, compression: Compression) -> Result<(usize, SpooledTempFile)> {
    let mut packed = SpooledTempFile::new(IN_MEMORY_BYTES);
    let mut pack = || {
        match compression {
            Compression::Identity => _ = io::copy(&mut text, &mut packed)?,
            Compression::Zstd => zstd::stream::copy_encode(&mut text, &mut packed, 1)?,
            Compression::Gzip => {
                _ = io::copy(
                    &mut flate2::read::GzEncoder::new(&mut text, flate2::Compression::fast()),
                    &mut packed,
                )?
            }
        }
        let length = packed.stream_position()?;
        packed.rewind().map(|()| length as usize)
    };
    Ok((pack().map_err(failure)?, packed))
}
