//! Each fetcher here allows its own mock and nothing else.

use super::{mock::Mock, *};

const CONTEXT: &str = r#"{"@context": {"name": "https://example.org/name"}}"#;
const JSON_LD: &str = "Content-Type: application/ld+json";

fn answer(status: u16, headers: &str, body: &str) -> String {
    format!("HTTP/1.1 {status} X\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

fn redirect(target: &str) -> String {
    answer(302, &format!("Location: {target}"), "")
}

fn alternate(media_type: &str, target: &str, body: &str) -> String {
    let link = format!(r#"Link: <{target}>; rel="alternate"; type="application/ld+json""#);
    answer(200, &format!("Content-Type: {media_type}\r\nLink: </next>; rel=next\r\n{link}"), body)
}

fn fetcher(mock: &Mock, trust: Trust, limits: Limits) -> Fetcher {
    let config = Agent::config_builder().proxy(None);
    Fetcher::with(config, trust, AllowList::of([mock.address.to_string().as_str()]), limits)
}

fn fetch(mock: &Mock, path: &str, limits: Limits) -> Result<Fetched, FetchError> {
    fetcher(mock, mock::trust(), limits).fetch(&mock.url(path))
}

fn failure(result: Result<Fetched, FetchError>) -> Failure {
    match result {
        Err(FetchError::Failed { failure, .. }) => failure,
        other => panic!("expected a failure: {other:?}"),
    }
}

#[test]
fn an_http_url_is_read_over_https_asking_for_json_ld() {
    let mock = Mock::start(|_| answer(200, JSON_LD, &format!("\u{feff}{CONTEXT}")));
    let fetcher = fetcher(&mock, mock::trust(), LIMITS);
    let url = format!("http://{}/c", mock.address);
    let fetched = std::thread::scope(|scope| scope.spawn(|| fetcher.fetch(&url)).join()).unwrap().unwrap();
    assert_eq!((fetched.text.as_str(), fetched.url), (CONTEXT, mock.url("/c")));
    assert!(mock.requests()[0].contains("\r\naccept: application/ld+json"));
}

#[test]
fn redirects_and_the_alternate_of_a_page_are_followed() {
    let mock = Mock::start(|path| match path {
        "/" => redirect("/docs/page"),
        "/docs/page" => alternate("text/html", "context.jsonld", "<html>"),
        "/docs/context.jsonld" => alternate("application/json; charset=utf-8", "/not-followed", CONTEXT),
        _ => answer(404, JSON_LD, "{}"),
    });
    let fetched = fetch(&mock, "/", LIMITS).unwrap();
    assert_eq!((fetched.text.as_str(), fetched.url), (CONTEXT, mock.url("/docs/context.jsonld")));
}

#[test]
fn every_hop_passes_the_allow_list() {
    let unlisted = Mock::start(|_| answer(200, JSON_LD, CONTEXT));
    let target = unlisted.url("/c");
    let mock = Mock::start(move |path| match path {
        "/redirect" => redirect(&target),
        _ => alternate("text/html", &target, ""),
    });
    let fetcher = fetcher(&mock, mock::trust(), LIMITS);
    assert!(matches!(fetcher.fetch(&unlisted.url("/c")), Err(FetchError::NotAllowed)));
    for url in [mock.url("/redirect"), mock.url("/alternate")] {
        let flag = format!("--allow-context-host {}", unlisted.address);
        assert_eq!(failure(fetcher.fetch(&url)), Failure::LeadsAway(flag));
    }
    assert_eq!((mock.requests().len(), unlisted.requests().len()), (2, 0));
}

#[test]
fn an_untrusted_certificate_is_refused() {
    let mock = Mock::start(|_| answer(200, JSON_LD, CONTEXT));
    let refused = failure(fetcher(&mock, Trust::default(), LIMITS).fetch(&mock.url("/")));
    assert!(matches!(&refused, Failure::Connection(reason) if reason.contains("certificate")), "{refused}");
    assert!(mock.requests().is_empty());
}

#[test]
fn only_a_successful_json_object_is_a_context() {
    let mock = Mock::start(|path| match path {
        "/plain" => answer(200, "Content-Type: text/plain", CONTEXT),
        "/page" => answer(200, "Content-Type: text/html", "<html>"),
        _ => answer(404, JSON_LD, CONTEXT),
    });
    assert_eq!(fetch(&mock, "/plain", LIMITS).unwrap().text, CONTEXT);
    assert_eq!(failure(fetch(&mock, "/page", LIMITS)), Failure::NotJson);
    assert_eq!(failure(fetch(&mock, "/gone", LIMITS)), Failure::Status(404));
}

#[test]
fn the_limit_on_hops_holds_on_both_sides() {
    let mock = Mock::start(|path| match path[1..].parse::<usize>().unwrap() {
        0 => answer(200, JSON_LD, CONTEXT),
        left => redirect(&(left - 1).to_string()),
    });
    assert_eq!(fetch(&mock, "/8", LIMITS).unwrap().url, mock.url("/0"));
    assert_eq!(failure(fetch(&mock, "/9", LIMITS)), Failure::TooManyHops(8));
}

#[test]
fn the_limit_on_size_holds_on_both_sides() {
    let mock = Mock::start(|_| answer(200, JSON_LD, CONTEXT));
    let bytes = CONTEXT.len();
    assert_eq!(fetch(&mock, "/", Limits { bytes, ..LIMITS }).unwrap().text, CONTEXT);
    assert_eq!(
        failure(fetch(&mock, "/", Limits { bytes: bytes - 1, ..LIMITS })),
        Failure::TooLarge(bytes - 1)
    );
}

#[test]
fn a_server_that_stalls_is_given_up_on() {
    let time = Duration::from_millis(300);
    for sent in ["", "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n{"] {
        let mock = Mock::start(move |_| sent.to_owned());
        assert_eq!(failure(fetch(&mock, "/", Limits { time, ..LIMITS })), Failure::TooSlow(time));
    }
}
