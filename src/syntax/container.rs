//! Recognises the two kinds of container that Office files come in, by their first bytes.

/// Whether the bytes are a ZIP archive, as an xlsx or ods file is.
pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// Whether the bytes are a compound file, as an xls or doc file is.
pub fn is_compound_file(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

/// Whether the bytes are a ZIP archive or a compound file, as workbooks are.
pub fn is_container(bytes: &[u8]) -> bool {
    is_zip(bytes) || is_compound_file(bytes)
}
