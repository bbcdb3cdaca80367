//! The token that this gateway presents at a partner's.

use crate::gateway::{Error, Result};

/// Trims a token, and checks that it can be sent in an HTTP header.
pub fn check_token(token: Option<String>) -> Result<Option<String>> {
    let token = token.map(|token| token.trim().to_owned());
    let fits = |token: &String| {
        (1..=4096).contains(&token.len()) && token.bytes().all(|byte| byte.is_ascii_graphic())
    };
    match token.as_ref().is_none_or(fits) {
        true => Ok(token),
        false => Err(Error::InvalidBody("`token` is 1 to 4,096 visible ASCII characters; copy it again")),
    }
}
