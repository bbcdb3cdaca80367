//! The identity provider's keys, and checking its tokens with them.

use std::{
    sync::{Arc, Mutex, PoisonError, RwLock},
    time::{Duration, Instant},
};

use jsonwebtoken::{
    Algorithm, AlgorithmFamily, DecodingKey, Validation,
    errors::ErrorKind,
    jwk::{Jwk, PublicKeyUse},
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value};
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::{
    client::provider::{Metadata, ProviderError},
    gateway::{Error, Gateway, ProviderConfig, Result},
    model::Person,
    object::Timestamp,
};

/// How far the provider's clock may differ from ours.
const LEEWAY_SECONDS: u64 = 10;
/// A token with an unknown key makes the gateway fetch the keys again. It does so at most `FETCH_BURST` times in a row,
/// and after that once per pause.
const FETCH_PAUSE: Duration = Duration::from_secs(5);
const FETCH_BURST: u32 = 3;
/// A key that the provider has withdrawn stops working within this time.
const KEYS_FRESH: Duration = Duration::from_secs(300);
/// The requests that may wait for the provider at a time.
const MAX_WAITING: usize = 32;
const IN_FRAGMENT: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'@');

pub type Claims = Map<String, Value>;

pub struct Provider {
    pub(super) config: ProviderConfig,
    known: RwLock<Option<Arc<Known>>>,
    fetches: Mutex<Fetches>,
    waiting: Semaphore,
}

pub(super) struct Known {
    pub metadata: Metadata,
    keys: Vec<(Jwk, DecodingKey)>,
    fetched: Instant,
}

struct Fetches {
    /// The rate limit: each fetch adds `FETCH_PAUSE` to this time, which may run up to `FETCH_BURST` pauses ahead of
    /// the clock.
    paid_until: Instant,
    failure: Option<String>,
}

fn refused(cause: impl Into<String>) -> Error {
    Error::InvalidJwt(cause.into())
}

impl Known {
    fn keys_for<'k>(
        &'k self,
        header: &'k jsonwebtoken::Header,
    ) -> impl Iterator<Item = &'k (Jwk, DecodingKey)> {
        self.keys.iter().filter(|(jwk, _)| header.kid.is_none() || jwk.common.key_id == header.kid)
    }
}

impl Provider {
    pub fn new(config: ProviderConfig) -> Self {
        let fetches = Fetches { paid_until: Instant::now(), failure: None };
        Self {
            config,
            known: RwLock::default(),
            fetches: fetches.into(),
            waiting: Semaphore::new(MAX_WAITING),
        }
    }

    fn present(&self) -> Option<Arc<Known>> {
        self.known.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// A permit to wait for the provider. Their number is limited, so that a provider that hangs cannot take up all the
    /// gateway's threads.
    pub(super) fn turn(&self) -> Result<SemaphorePermit<'_>> {
        Ok(self
            .waiting
            .try_acquire()
            .map_err(|_| ProviderError::Unavailable("too many requests wait for it".to_owned()))?)
    }

    /// The provider's metadata and keys. Unless the cached copy `suffices`, they are fetched again, within the rate
    /// limit.
    pub(super) fn known(&self, suffices: impl Fn(&Known) -> bool) -> Result<Arc<Known>> {
        let enough = || self.present().filter(|known| suffices(known));
        if let Some(known) = enough() {
            return Ok(known);
        }
        let (_turn, asked) = (self.turn()?, Instant::now());
        let mut fetches = self.fetches.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = enough() {
            return Ok(known);
        }
        if fetches.paid_until <= asked + FETCH_PAUSE * (FETCH_BURST - 1) {
            fetches.paid_until = fetches.paid_until.max(Instant::now()) + FETCH_PAUSE;
            fetches.failure = self.fetch().err().map(|error| match error {
                ProviderError::Unavailable(cause) | ProviderError::Refused { error: cause, .. } => cause,
            });
        }
        match (self.present(), &fetches.failure) {
            (Some(known), None) => Ok(known),
            (_, failure) => Err(ProviderError::Unavailable(failure.clone().unwrap_or_default()).into()),
        }
    }

    fn fetch(&self) -> std::result::Result<(), ProviderError> {
        let (metadata, keys) = self.config.issuer.discover()?;
        // A set may have keys for encryption, and kinds that we do not know.
        let usable = |key| {
            let jwk: Jwk = serde_json::from_value(key).ok()?;
            let key = DecodingKey::from_jwk(&jwk).ok().filter(|key| key.family() != AlgorithmFamily::Hmac)?;
            matches!(jwk.common.public_key_use, None | Some(PublicKeyUse::Signature)).then_some((jwk, key))
        };
        let known =
            Known { metadata, keys: keys.into_iter().filter_map(usable).collect(), fetched: Instant::now() };
        *self.known.write().unwrap_or_else(PoisonError::into_inner) = Some(known.into());
        Ok(())
    }

    /// The claims of a token that the provider has signed for one of the audiences, and that holds now.
    pub(super) fn verify(&self, token: &str, audiences: &[String]) -> Result<Claims> {
        let header =
            jsonwebtoken::decode_header(token).map_err(|_| refused("it is no signed JWT; get a new one"))?;
        let wrong_algorithm = || {
            refused(format!("no key of the provider is for the algorithm {:?}; get a new one", header.alg))
        };
        if header.alg.family() == AlgorithmFamily::Hmac || header.crit.is_some() {
            return Err(wrong_algorithm());
        }
        let known = self.known(|known| known.keys_for(&header).next().is_some())?;
        let mut validation = Validation::new(header.alg);
        validation.set_required_spec_claims(&["iss", "aud", "exp"]);
        validation.set_issuer(&[&known.metadata.issuer]);
        validation.set_audience(audiences);
        (validation.validate_nbf, validation.leeway) = (true, LEEWAY_SECONDS);
        let mut failure = refused("the provider does not list its key; get a new one");
        for (jwk, key) in known.keys_for(&header) {
            let is_meant = jwk
                .common
                .key_algorithm
                .is_none_or(|own| Algorithm::try_from(own).is_ok_and(|own| own == header.alg));
            if !is_meant || key.family() != header.alg.family() {
                failure = wrong_algorithm();
                continue;
            }
            failure = refused(
                match jsonwebtoken::decode(token, key, &validation).map_err(|error| error.into_kind()) {
                    Ok(decoded) => return Ok(decoded.claims),
                    Err(ErrorKind::ExpiredSignature) => "it has expired; get a new one".to_owned(),
                    Err(ErrorKind::ImmatureSignature) => "it is not valid yet; check the clocks".to_owned(),
                    Err(ErrorKind::InvalidIssuer) => {
                        format!("its issuer is not {}; get one from there", known.metadata.issuer)
                    }
                    Err(ErrorKind::InvalidAudience) => format!(
                        "its audience is not {}; ask the provider for a token for that",
                        audiences.join(" or ")
                    ),
                    Err(ErrorKind::MissingRequiredClaim(claim)) => {
                        format!("it has no claim `{claim}`; have the provider add it")
                    }
                    Err(_) => "its signature does not hold; get a new one".to_owned(),
                },
            );
        }
        Err(failure)
    }

    fn start_of_agents(&self) -> String {
        format!("{}#", self.config.issuer)
    }

    /// Whether the person is from this provider. A sign-in ends when the gateway is set to another provider.
    pub(super) fn knows(&self, person: &Person) -> bool {
        person.agent.starts_with(&self.start_of_agents())
    }

    /// The person that verified claims describe.
    pub(super) fn person(&self, claims: Claims) -> Result<Person> {
        let name = &self.config.subject_claim;
        let subject =
            claims.get(name).and_then(Value::as_str).filter(|subject| (1..=1024).contains(&subject.len()));
        let agent = subject.and_then(|subject| {
            format!("{}{}", self.start_of_agents(), utf8_percent_encode(subject, IN_FRAGMENT)).parse().ok()
        });
        let agent = agent.ok_or_else(|| {
            refused(format!("it has no text in the claim `{name}`; have the provider add it"))
        })?;
        let seconds = claims.get("exp").and_then(Value::as_f64).unwrap_or_default() + LEEWAY_SECONDS as f64;
        Ok(Person { agent, claims, expires: Timestamp::from_micros((seconds * 1e6) as i64) })
    }
}

impl Gateway {
    /// Fetches the provider's keys unless they are fresh. If that fails, the known ones go on working.
    pub fn refresh_provider(&self) -> Result<()> {
        self.provider
            .iter()
            .try_for_each(|provider| provider.known(|known| known.fetched.elapsed() < KEYS_FRESH).map(drop))
    }
}
