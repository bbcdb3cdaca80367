//! Files that commands write, whole or not at all.

use std::{
    fs::{self, File, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
    process,
};

/// A file that takes the place of its target once it is complete, and is removed otherwise.
pub struct Destination {
    file: File,
    target: PathBuf,
    /// `None` for a device or pipe, which is written directly.
    temporary: Option<PathBuf>,
}

/// For a file that only its owner may read.
pub fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

impl Destination {
    pub fn create(path: &Path) -> io::Result<Self> {
        Self::with_options(path, OpenOptions::new())
    }

    /// A new file is for its owner alone.
    pub fn create_private(path: &Path) -> io::Result<Self> {
        Self::with_options(path, private())
    }

    fn with_options(path: &Path, mut options: OpenOptions) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Self { file: File::create(path)?, target: path.to_owned(), temporary: None });
        }
        // A symbolic link stays, and its target is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let unique = getrandom::u32().map_err(|error| io::Error::other(error.to_string()))?;
        let temporary = target.with_file_name(format!(".framegate-{}-{unique:x}.part", process::id()));
        let destination = Self {
            file: options.write(true).create_new(true).open(&temporary)?,
            target,
            temporary: Some(temporary),
        };
        if let Some(existing) = existing {
            destination.file.set_permissions(existing.permissions())?;
        }
        Ok(destination)
    }

    pub fn complete(mut self) -> io::Result<()> {
        if let Some(temporary) = &self.temporary {
            self.file.sync_all()?;
            fs::rename(temporary, &self.target)?;
            self.temporary = None;
        }
        Ok(())
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if let Some(temporary) = &self.temporary {
            let _ = fs::remove_file(temporary);
        }
    }
}
