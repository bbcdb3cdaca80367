//! Signing in at the identity provider: the code flow for browsers, and the device flow for terminals.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

use super::{
    provider::{Claims, Known, Provider},
    sign_in::{SIGN_IN_LIFE, new_secret},
};
use crate::{
    api::{DeviceCode, DeviceProgress},
    client::provider::{ProviderError, Registration, Tokens},
    gateway::{Caller, Error, Gateway, ProviderConfig, Result, now},
    model::Person,
    rdf::Hash,
};

/// The scopes that give names and groups, where a provider has them.
const USUAL_SCOPES: [&str; 4] = ["profile", "email", "groups", "roles"];

/// One run of the code flow. The browser keeps the secret, and state, nonce and PKCE verifier are hashes of it. So the
/// gateway stores nothing, and the provider may send the browser back to another one.
pub struct Handshake {
    pub secret: String,
    pub redirect_uri: String,
}

impl Handshake {
    pub fn new(redirect_uri: String) -> Result<Self> {
        Ok(Self { secret: new_secret()?, redirect_uri })
    }

    fn derived(&self, purpose: &str) -> String {
        Hash::of(format!("{purpose} {}", self.secret)).to_string()
    }

    pub fn state(&self) -> String {
        self.derived("state")
    }
}

impl Provider {
    fn scope(&self, known: &Known) -> String {
        let offered = &known.metadata.scopes_supported;
        let usual = USUAL_SCOPES.into_iter().filter(|scope| offered.iter().any(|own| own == scope));
        let wanted = self.config.scope.as_ref().map_or(Vec::from_iter(usual), |scope| {
            scope.split_whitespace().filter(|scope| *scope != "openid").collect()
        });
        [&["openid"], &wanted[..]].concat().join(" ")
    }

    /// Exchanges an OAuth grant for tokens, and returns the person that they describe. Providers put groups and roles
    /// in different places, so each claim is taken from the ID token, or else from an access token that is meant for
    /// us, or else from the user info endpoint.
    fn redeem(&self, client: &Registration, grant: &[(&str, &str)], nonce: Option<&str>) -> Result<Person> {
        let (known, _turn) = (self.known(|_| true)?, self.turn()?);
        let Tokens { id_token, access_token } =
            known.metadata.post(known.metadata.token_endpoint.as_ref(), client, grant)?;
        let mut claims = self.verify(&id_token, std::slice::from_ref(&client.id))?;
        if nonce.is_some_and(|nonce| claims.get("nonce").is_none_or(|own| own != nonce))
            || claims.get("azp").is_some_and(|party| *party != client.id)
        {
            return Err(Error::InvalidJwt("it is from another sign-in; start again".to_owned()));
        }
        if let Some(token) = access_token {
            let info = known.metadata.userinfo_endpoint.as_ref().and_then(|url| url.user_info(&token).ok());
            let info = info.filter(|info: &Claims| info.get("sub") == claims.get("sub"));
            for (name, value) in self.verify(&token, &self.config.audiences).into_iter().chain(info).flatten()
            {
                claims.entry(name).or_insert(value);
            }
        }
        Ok(Person { expires: now().plus(SIGN_IN_LIFE), ..self.person(claims)? })
    }
}

impl Gateway {
    fn client(
        &self,
        choose: fn(&ProviderConfig) -> &Option<Registration>,
    ) -> Result<(&Provider, &Registration)> {
        let provider = self.provider.as_ref().ok_or(Error::NoProvider)?;
        Ok((provider, choose(&provider.config).as_ref().ok_or(Error::NoProvider)?))
    }

    pub fn has_single_sign_on(&self) -> bool {
        self.client(|config| &config.client).is_ok()
    }

    /// Where the browser goes to sign in.
    pub fn begin_code_flow(&self, handshake: &Handshake) -> Result<String> {
        let (provider, client) = self.client(|config| &config.client)?;
        let known = provider.known(|_| true)?;
        let challenge = BASE64_URL_SAFE_NO_PAD.encode(Hash::of(handshake.derived("verifier")).as_bytes());
        Ok(known.metadata.authorization_endpoint.as_ref().ok_or(Error::NoProvider)?.with_query(&[
            ("response_type", "code"),
            ("client_id", &client.id),
            ("redirect_uri", &handshake.redirect_uri),
            ("scope", &provider.scope(&known)),
            ("state", &handshake.state()),
            ("nonce", &handshake.derived("nonce")),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ]))
    }

    pub fn finish_code_flow(&self, handshake: &Handshake, code: &str) -> Result<Caller> {
        let (provider, client) = self.client(|config| &config.client)?;
        let grant = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &handshake.redirect_uri),
            ("code_verifier", &handshake.derived("verifier")),
        ];
        self.admit(Hash::of(code), provider.redeem(client, &grant, Some(&handshake.derived("nonce")))?)
    }

    /// The gateway runs the device flow on behalf of the terminal, so the terminal needs no client secret.
    pub fn begin_device_flow(&self) -> Result<DeviceCode> {
        let (provider, client) = self.client(|config| &config.device_client)?;
        let (known, _turn) = (provider.known(|_| true)?, provider.turn()?);
        let endpoint = known.metadata.device_authorization_endpoint.as_ref();
        Ok(known.metadata.post(endpoint, client, &[("scope", &provider.scope(&known))])?)
    }

    pub fn poll_device_flow(&self, device_code: &str) -> Result<DeviceProgress> {
        let (provider, client) = self.client(|config| &config.device_client)?;
        let grant =
            [("grant_type", "urn:ietf:params:oauth:grant-type:device_code"), ("device_code", device_code)];
        match provider.redeem(client, &grant, None) {
            Err(Error::Provider(ProviderError::Refused { error, .. }))
                if error == "authorization_pending" =>
            {
                Ok(DeviceProgress::Pending)
            }
            Err(Error::Provider(ProviderError::Refused { error, .. })) if error == "slow_down" => {
                Ok(DeviceProgress::SlowDown)
            }
            person => self.log_in(person?).map(DeviceProgress::Done),
        }
    }
}
