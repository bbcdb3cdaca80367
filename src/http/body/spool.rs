//! Keeping a large body in a temporary file. The file has no name, so it is gone when the gateway closes it or dies.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    ops::Range,
    sync::{Mutex, PoisonError},
};

use crate::rdf::Spool;

/// A body of up to this size stays in memory. A larger body is moved to the file whenever this much has arrived.
pub const IN_MEMORY_BYTES: usize = 2 << 20;

/// Collects a body as it arrives, first in memory and then in a temporary file.
#[derive(Default)]
pub struct Spooler {
    /// The bytes that are not in the file.
    pub pending: Vec<u8>,
    file: Option<File>,
    written: usize,
    /// Set where no temporary file can be made, as on a file system that is read-only.
    stays_in_memory: bool,
}

impl Spooler {
    pub fn is_full(&self) -> bool {
        self.pending.len() > IN_MEMORY_BYTES && !self.stays_in_memory
    }

    pub fn has_file(&self) -> bool {
        self.file.is_some()
    }

    /// Moves the pending bytes to the file. It blocks.
    pub fn spill(&mut self) -> io::Result<()> {
        let file = match self.file.take().map_or_else(tempfile::tempfile, Ok) {
            Ok(file) => self.file.insert(file),
            Err(cause) => {
                tracing::warn!("a large body stays in memory, since TMPDIR takes no file: {cause}");
                self.stays_in_memory = true;
                return Ok(());
            }
        };
        file.write_all(&self.pending)?;
        self.written += self.pending.len();
        self.pending.clear();
        Ok(())
    }

    pub fn finish(self) -> io::Result<Box<dyn Spool>> {
        let Some(mut file) = self.file else { return Ok(Box::new(self.pending)) };
        file.write_all(&self.pending)?;
        Ok(Box::new(FileSpool::new(file, self.written + self.pending.len())))
    }
}

pub struct FileSpool {
    file: Mutex<File>,
    size: usize,
}

impl FileSpool {
    pub fn new(file: File, size: usize) -> Self {
        Self { file: Mutex::new(file), size }
    }
}

impl Spool for FileSpool {
    fn size(&self) -> usize {
        self.size
    }

    fn read(&self, range: Range<usize>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; range.len()];
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(range.start as u64))?;
        file.read_exact(&mut bytes).map(|()| bytes)
    }
}

/// Reads a spool from its start to its end.
pub struct SpoolReader<'a> {
    spool: &'a dyn Spool,
    offset: usize,
}

impl<'a> SpoolReader<'a> {
    pub fn buffered(spool: &'a dyn Spool) -> io::BufReader<Self> {
        io::BufReader::with_capacity(spool.size().min(128 << 10), Self { spool, offset: 0 })
    }
}

impl Read for SpoolReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.spool.read(self.offset..self.spool.size().min(self.offset + buffer.len()))?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.offset += bytes.len();
        Ok(bytes.len())
    }
}
