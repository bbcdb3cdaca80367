//! gzip and zstd, within a limit.

use std::io::{BufRead, ErrorKind, Read};

use flate2::bufread::MultiGzDecoder;

use super::TextError;
use crate::rdf::Reservation;

/// The most of its output that zstd may keep to refer back to (its default `ZSTD_d_windowLogMax`).
const ZSTD_WINDOW_BYTES: usize = 1 << 27;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Identity,
    Gzip,
    Zstd,
}

impl Compression {
    /// No document in a syntax that we read starts with these magic numbers.
    pub(crate) fn or_sniffed(self, bytes: &[u8]) -> Self {
        match bytes {
            _ if self != Self::Identity => self,
            [0x1F, 0x8B, ..] => Self::Gzip,
            // A frame, or a skippable frame (RFC 8878, section 3.1).
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            _ => Self::Identity,
        }
    }
}

/// Undoes one layer of compression, which is recognised by its magic number if none is declared.
/// The result has at most `limit` bytes, and work stops at the first byte beyond.
pub fn decompress(bytes: Vec<u8>, declared: Compression, limit: usize) -> Result<Vec<u8>, TextError> {
    let mut plain = Vec::new();
    match declared.or_sniffed(&bytes) {
        Compression::Identity if bytes.len() > limit => return Err(TextError::TooLarge { limit }),
        Compression::Identity => return Ok(bytes),
        compression => unpack(&bytes[..], compression, limit, |block| {
            plain.extend_from_slice(block);
            Ok::<_, TextError>(())
        })?,
    }
    Ok(plain)
}

/// Like [`decompress`], for bytes whose compression is known. `take` gets the result block by block.
pub fn unpack<'a, E: From<TextError>>(
    bytes: impl BufRead + 'a,
    compression: Compression,
    limit: usize,
    mut take: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let format = if compression == Compression::Zstd { "zstd" } else { "gzip" };
    let invalid = |error: std::io::Error| TextError::Compression { format, reason: error.to_string() };
    let (decoder, window): (Box<dyn Read + 'a>, _) = match compression {
        Compression::Identity => (Box::new(bytes), 0),
        Compression::Gzip => (Box::new(MultiGzDecoder::new(bytes)), 0),
        Compression::Zstd => {
            (Box::new(zstd::Decoder::with_buffer(bytes).map_err(invalid)?), ZSTD_WINDOW_BYTES)
        }
    };
    let mut decoder = decoder.take((limit as u64).saturating_add(1));
    let (mut block, mut size, mut memory) = (vec![0; 64 << 10], 0_usize, Reservation::default());
    loop {
        let length = match decoder.read(&mut block) {
            Ok(0) => return Ok(()),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            read => read.map_err(invalid)?,
        };
        size = size.saturating_add(length);
        if size > limit {
            return Err(TextError::TooLarge { limit }.into());
        }
        memory.resize(size.min(window)).map_err(TextError::from)?;
        take(&block[..length])?;
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::{Compression::*, *};

    fn compress(compression: Compression, bytes: &[u8]) -> Vec<u8> {
        match compression {
            Identity => bytes.to_vec(),
            Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
                encoder.write_all(bytes).unwrap();
                encoder.finish().unwrap()
            }
            Zstd => zstd::encode_all(bytes, 1).unwrap(),
        }
    }

    #[test]
    fn all_members_are_read_whether_declared_or_not() {
        for compression in [Identity, Gzip, Zstd] {
            let bytes = [compress(compression, b"[1,"), compress(compression, b"2]")].concat();
            for declared in [compression, Identity] {
                assert_eq!(decompress(bytes.clone(), declared, usize::MAX).unwrap(), b"[1,2]");
            }
        }
    }

    #[test]
    fn the_limit_holds_on_both_sides() {
        for compression in [Identity, Gzip, Zstd] {
            let bytes = compress(compression, &[b' '; 1000]);
            assert_eq!(decompress(bytes.clone(), compression, 1000).unwrap().len(), 1000);
            let error = decompress(bytes, compression, 999).unwrap_err();
            assert_eq!(error.code(), "body_too_large");
            assert!(error.to_string().contains("--max-body-bytes"));
        }
    }

    #[test]
    fn nothing_is_read_beyond_the_limit() {
        for compression in [Gzip, Zstd] {
            let bytes = [compress(compression, &vec![0; 1 << 20]), b"not a member".to_vec()].concat();
            assert_eq!(decompress(bytes.clone(), compression, 1000).unwrap_err().code(), "body_too_large");
            assert_eq!(decompress(bytes, compression, 2 << 20).unwrap_err().code(), "invalid_compression");
        }
    }

    #[test]
    fn a_cut_or_mislabelled_stream_is_refused() {
        for compression in [Gzip, Zstd] {
            let bytes = compress(compression, br#"{"@id": "https://example.org/P-101"}"#);
            let cuts = (1..bytes.len()).map(|length| bytes[..length].to_vec());
            for broken in cuts.chain([b"{\"plain\": true}".to_vec()]) {
                assert_eq!(decompress(broken, compression, 1000).unwrap_err().code(), "invalid_compression");
            }
        }
    }

    #[test]
    fn damaged_streams_stay_within_the_limit() {
        let mut random = fastrand::Rng::with_seed(1);
        for compression in [Gzip, Zstd] {
            let whole = compress(compression, "pump valve ".repeat(40).as_bytes());
            for _ in 0..500 {
                let mut bytes = whole.clone();
                bytes[random.usize(..whole.len())] = random.u8(..);
                assert!(decompress(bytes, Identity, 440).map_or(true, |plain| plain.len() <= 440));
            }
        }
    }
}
