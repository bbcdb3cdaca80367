//! The third argument of `REPLACE`, as XPath's `fn:replace` reads it.

#[derive(Debug, PartialEq)]
pub enum Piece<'a> {
    Text(&'a str),
    /// What the group of this number has matched. Group 0 is the whole match.
    Group(usize),
    /// `${name}`, which is no XPath, but a common way to write a group.
    NamedGroup(&'a str),
}

/// The pieces of a replacement, for a pattern with `groups` groups beside the whole match. XPath makes any other use
/// of `$` and `\` an error, which would silently leave a variable unbound. Here they stand for themselves.
/// A replacement that `is_literal` is one piece of text.
pub fn pieces(mut text: &str, groups: usize, is_literal: bool) -> impl Iterator<Item = Piece<'_>> {
    std::iter::from_fn(move || {
        let (piece, length) = match text.as_bytes() {
            [] => return None,
            _ if is_literal => (Piece::Text(text), text.len()),
            [b'\\', b'\\' | b'$', ..] | [b'$', b'$', ..] => (Piece::Text(&text[1..2]), 2),
            [b'$', first @ b'0'..=b'9', rest @ ..] => {
                // A further digit belongs to the number only while that is the number of a group.
                let (mut number, mut length) = (usize::from(first - b'0'), 2);
                for digit in rest.iter().take_while(|byte| byte.is_ascii_digit()) {
                    let longer = 10 * number + usize::from(digit - b'0');
                    if longer > groups.max(9) {
                        break;
                    }
                    (number, length) = (longer, length + 1);
                }
                (Piece::Group(number), length)
            }
            [b'$', b'{', rest @ ..]
                if let length =
                    rest.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count()
                    && rest.get(length) == Some(&b'}') =>
            {
                let name = &text[2..2 + length];
                (name.parse().map_or(Piece::NamedGroup(name), Piece::Group), length + 3)
            }
            [_, rest @ ..] => {
                let length = 1 + memchr::memchr2(b'$', b'\\', rest).unwrap_or(rest.len());
                (Piece::Text(&text[..length]), length)
            }
        };
        text = &text[length..];
        Some(piece)
    })
}
