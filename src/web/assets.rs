//! The style sheet, scripts and icon, which are part of the binary.

use std::sync::LazyLock;

use actix_web::{HttpRequest, HttpResponse, get, http::header, web};

use crate::rdf::Hash;

const ASSETS: [(&str, &str, &str); 5] = [
    (
        "style.css",
        "text/css; charset=utf-8",
        concat!(include_str!("assets/base.css"), include_str!("assets/pages.css")),
    ),
    ("forms.js", "text/javascript; charset=utf-8", include_str!("assets/forms.js")),
    ("send.js", "text/javascript; charset=utf-8", include_str!("assets/send.js")),
    ("upload.js", "text/javascript; charset=utf-8", include_str!("assets/upload.js")),
    ("icon.svg", "image/svg+xml", include_str!("assets/icon.svg")),
];

/// The URL of an asset. It has a hash of all the assets, so browsers may cache it forever.
pub fn url(name: &str) -> String {
    static EDITION: LazyLock<String> =
        LazyLock::new(|| Hash::of(ASSETS.map(|(.., text)| text).concat()).to_string());
    format!("/ui/assets/{name}?{:.12}", *EDITION)
}

#[get("/assets/{file}")]
pub async fn asset(file: web::Path<String>, request: HttpRequest) -> HttpResponse {
    // One script imports another by its plain name, without the hash, so such a request must not be cached forever.
    let caching =
        if request.query_string().is_empty() { "no-cache" } else { "public, max-age=31536000, immutable" };
    match ASSETS.into_iter().find(|(name, ..)| *name == *file) {
        Some((_, media_type, text)) => HttpResponse::Ok()
            .content_type(media_type)
            .insert_header((header::CACHE_CONTROL, caching))
            .body(text),
        None => HttpResponse::NotFound().finish(),
    }
}
