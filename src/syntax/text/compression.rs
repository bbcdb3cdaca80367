//! gzip and zstd, within a limit.

use std::io::{self, Read, Write};

use flate2::bufread::MultiGzDecoder;

use super::TextError;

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
    let plain = if unpack(&bytes, declared, limit, &mut plain)?.is_some() { plain } else { bytes };
    if plain.len() > limit { Err(TextError::TooLarge { limit }) } else { Ok(plain) }
}

/// The size that [`decompress`] would give, found without the memory for it.
pub fn decompressed_size(bytes: &[u8], declared: Compression, limit: usize) -> Result<usize, TextError> {
    let size = unpack(bytes, declared, limit, &mut io::sink())?.unwrap_or(bytes.len());
    if size > limit { Err(TextError::TooLarge { limit }) } else { Ok(size) }
}

/// How many bytes came out; `None` if they are not compressed.
fn unpack(
    bytes: &[u8],
    declared: Compression,
    limit: usize,
    out: &mut impl Write,
) -> Result<Option<usize>, TextError> {
    let mut copy =
        |decoder: &mut dyn Read| io::copy(&mut decoder.take((limit as u64).saturating_add(1)), out);
    let (format, copied) = match declared.or_sniffed(bytes) {
        Compression::Identity => return Ok(None),
        Compression::Gzip => ("gzip", copy(&mut MultiGzDecoder::new(bytes))),
        Compression::Zstd => {
            ("zstd", zstd::Decoder::with_buffer(bytes).and_then(|mut decoder| copy(&mut decoder)))
        }
    };
    let size = copied.map_err(|error| TextError::Compression { format, reason: error.to_string() })?;
    Ok(Some(usize::try_from(size).unwrap_or(usize::MAX)))
}

#[cfg(test)]
mod tests {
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
