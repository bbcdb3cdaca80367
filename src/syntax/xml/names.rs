//! The characters of XML's names and text (XML 1.0, sections 2.2 and 2.3).

/// `NameStartChar`, without the colon.
fn starts_name(character: char) -> bool {
    crate::syntax::turtle::starts_prefix(character) || character == '_'
}

/// `NameChar`, without the colon.
fn continues_name(character: char) -> bool {
    crate::syntax::turtle::continues_name(character) || character == '.'
}

/// `NCName`
pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// The namespace and the longest name that `iri` ends with. `None` if it ends with no name.
pub(super) fn split(iri: &str) -> Option<(&str, &str)> {
    let stem = iri.trim_end_matches(continues_name).len();
    Some(iri.split_at(stem + iri[stem..].find(starts_name)?))
}

/// `Char`
pub(super) fn is_allowed(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// Appends `text` as Canonical XML writes it (section 2.3), in an attribute's value or between tags.
pub(super) fn escape(text: &str, in_attribute: bool, out: &mut String) {
    let mut written = 0;
    for (at, byte) in text.bytes().enumerate() {
        let escaped = match (byte, in_attribute) {
            (b'&', _) => "&amp;",
            (b'<', _) => "&lt;",
            (b'\r', _) => "&#xD;",
            (b'>', false) => "&gt;",
            (b'"', true) => "&quot;",
            (b'\t', true) => "&#x9;",
            (b'\n', true) => "&#xA;",
            _ => continue,
        };
        out.extend([&text[written..at], escaped]);
        written = at + 1;
    }
    out.push_str(&text[written..]);
}

/// Appends ` name="value"`, where the name is given in parts.
pub(super) fn write_attribute(name: &[&str], value: &str, out: &mut String) {
    out.push(' ');
    out.extend(name.iter().copied());
    out.push_str("=\"");
    escape(value, true, out);
    out.push('"');
}

/// Appends the declaration of a namespace. The empty prefix is that of the default namespace.
pub(super) fn write_declaration(prefix: &str, namespace: &str, out: &mut String) {
    write_attribute(&["xmlns", if prefix.is_empty() { "" } else { ":" }, prefix], namespace, out);
}
