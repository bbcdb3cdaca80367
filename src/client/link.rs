//! The `Link` header (RFC 8288).

struct Link<'h> {
    target: &'h str,
    /// The values of `rel` and `type`, in lower case.
    relations: String,
    media_type: String,
}

impl Link<'_> {
    fn is(&self, relation: &str) -> bool {
        self.relations.split_whitespace().any(|one| one == relation)
    }
}

/// The target of the first link with `rel="alternate"` and `type="application/ld+json"`.
pub(super) fn json_ld_alternate(header: &str) -> Option<&str> {
    let is_json_ld =
        |link: &Link<'_>| link.media_type.split(';').next().map(str::trim) == Some("application/ld+json");
    links(header).find(|link| link.is("alternate") && is_json_ld(link)).map(|link| link.target)
}

/// The targets of the links that give plain JSON its context (JSON-LD 1.1, section 6.1).
pub fn contexts(header: &str) -> impl Iterator<Item = &str> {
    links(header).filter(|link| link.is("http://www.w3.org/ns/json-ld#context")).map(|link| link.target)
}

fn links(mut rest: &str) -> impl Iterator<Item = Link<'_>> {
    std::iter::from_fn(move || {
        let (target, after) = rest.split_once('<')?.1.split_once('>')?;
        let mut link = Link { target: target.trim(), relations: String::new(), media_type: String::new() };
        let mut parameters;
        (parameters, rest) = split_unquoted(after, ',');
        while !parameters.is_empty() {
            let (parameter, others) = split_unquoted(parameters, ';');
            let (name, value) = parameter.split_once('=').unwrap_or_default();
            let value = value.trim().trim_matches('"').to_ascii_lowercase();
            match name.trim().to_ascii_lowercase().as_str() {
                "rel" => link.relations = value,
                "type" => link.media_type = value,
                _ => {}
            }
            parameters = others;
        }
        Some(link)
    })
}

/// What is before and after the first `separator` that is not in a quoted string.
fn split_unquoted(text: &str, separator: char) -> (&str, &str) {
    let (mut quoted, mut escaped) = (false, false);
    let split = text.split_once(|character| {
        quoted ^= character == '"' && !escaped;
        escaped = quoted && character == '\\' && !escaped;
        character == separator && !quoted
    });
    split.unwrap_or((text, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_json_ld_alternate_is_found() {
        for (header, expected) in [
            (r#"</c.jsonld>; rel="alternate"; type="application/ld+json""#, Some("/c.jsonld")),
            (r#"<a>; rel=next, <b,;c>;TYPE="application/ld+json";Rel="meta Alternate""#, Some("b,;c")),
            (r#"<a>; title="x\", <b>; y"; rel=alternate; type="application/ld+json;profile=p""#, Some("a")),
            (r#"<a>; rel=alternate; type="text/turtle", <b>; rel=next; type="application/ld+json""#, None),
            (r#"<a>; title="; rel=alternate; "; type="application/ld+json""#, None),
            ("<a; rel=alternate", None),
            ("", None),
        ] {
            assert_eq!(json_ld_alternate(header), expected, "{header}");
        }
    }
}
