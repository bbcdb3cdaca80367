//! A Postgres server as its URL names it, with the checks of its certificate that libpq would make.

use std::{env, fmt::Display, fs, path::PathBuf, sync::Arc};

use rustls::{
    ClientConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use sqlx::{
    Connection, PgConnection,
    postgres::{PgConnectOptions, PgSslMode},
};
use url::Url;

use crate::{
    store::{Error, Result, sql::connection::CACHED_STATEMENTS},
    tls::{NameCheck, Trust},
};

/// The TLS options that we follow, or that can be ignored without weakening the connection.
const TLS_OPTIONS: [&str; 13] = [
    "sslmode",
    "ssl-mode",
    "sslrootcert",
    "ssl-root-cert",
    "ssl-ca",
    "sslcert",
    "ssl-cert",
    "sslkey",
    "ssl-key",
    "sslsni",
    "sslcompression",
    "sslnegotiation",
    "ssl_max_protocol_version",
];

#[derive(Clone)]
pub struct Server {
    options: PgConnectOptions,
    /// Where to connect, if that is not the host.
    address: Option<String>,
    /// `None` if the certificate is not checked.
    verification: Option<Arc<ClientConfig>>,
}

fn unusable(cause: impl Display) -> Error {
    Error::Unusable(cause.to_string())
}

/// Whether the option asks for a protection that the driver lacks.
fn is_unmet(name: &str, value: &str) -> bool {
    match &*name.to_ascii_lowercase() {
        _ if TLS_OPTIONS.contains(&name) || value.is_empty() => false,
        "channel_binding" | "gssencmode" => value == "require",
        "sslcertmode" => value != "allow",
        "ssl_min_protocol_version" => value == "TLSv1.3",
        "require_auth" | "requirepeer" => true,
        other => (other.contains("ssl") || other.starts_with("tls")) && !["0", "false"].contains(&value),
    }
}

/// A setting that is a file's name or, as sqlx also takes it, the PEM itself.
fn pem_of(setting: &str) -> Result<String> {
    if setting.trim_start().starts_with("-----BEGIN") {
        return Ok(setting.to_owned());
    }
    fs::read_to_string(setting).map_err(|cause| unusable(format!("{setting} cannot be read ({cause})")))
}

impl Server {
    pub fn parse(text: &str) -> Result<Self> {
        let url = Url::parse(text).map_err(sqlx::Error::config)?;
        if let Some((name, _)) = url.query_pairs().find(|(name, value)| is_unmet(name, value)) {
            return Err(unusable(format!(
                "the option {name:?} is not supported, and ignoring it would weaken the connection; remove it, and use sslmode=verify-full"
            )));
        }
        let setting = |names: &[&str], variable: &str| {
            let given = url.query_pairs().filter(|(name, _)| names.contains(&&**name)).last();
            given
                .map(|(_, value)| value.into_owned())
                .or(env::var(variable).ok())
                .filter(|value| !value.is_empty())
        };
        // PgBouncer refuses a connection that sets `extra_float_digits`.
        let options = (text.parse::<PgConnectOptions>()?.extra_float_digits(None))
            .application_name("framegate")
            .statement_cache_capacity(CACHED_STATEMENTS);
        let mut server = Self { options, address: setting(&["hostaddr"], "PGHOSTADDR"), verification: None };
        if server.options.get_socket().is_some() || server.options.get_host().starts_with('/') {
            return Ok(server);
        }
        let at_home =
            env::home_dir().map(|home| home.join(".postgresql/root.crt")).filter(|file| file.exists());
        let at_home = at_home.map(PathBuf::into_os_string).and_then(|file| file.into_string().ok());
        let roots = setting(&TLS_OPTIONS[2..5], "PGSSLROOTCERT").or(at_home);
        let has_mode = setting(&TLS_OPTIONS[..2], "PGSSLMODE").is_some();
        let names = match (server.options.get_ssl_mode(), roots.as_deref()) {
            (PgSslMode::VerifyFull, _) => NameCheck::Postgres,
            (_, Some("system")) if !has_mode => NameCheck::Postgres,
            (_, Some("system")) => return Err(unusable("sslrootcert=system needs sslmode=verify-full")),
            (PgSslMode::VerifyCa, _) | (PgSslMode::Require, Some(_)) => NameCheck::None,
            (PgSslMode::Allow | PgSslMode::Prefer, Some(_)) => {
                tracing::warn!(
                    "the database's certificate is not checked; add sslmode=verify-full to its URL"
                );
                return Ok(server);
            }
            _ => return Ok(server),
        };
        let trust = match roots.filter(|roots| roots != "system") {
            Some(roots) => Trust::from_pem(&pem_of(&roots)?)
                .map_err(|cause| unusable(format!("sslrootcert: {cause}")))?,
            None => Trust::default(),
        };
        let config = trust.config(names).map_err(unusable)?;
        let config =
            match setting(&TLS_OPTIONS[5..7], "PGSSLCERT").zip(setting(&TLS_OPTIONS[7..9], "PGSSLKEY")) {
                None => config.with_no_client_auth(),
                Some((chain, key)) => {
                    let chain = CertificateDer::pem_slice_iter(pem_of(&chain)?.as_bytes())
                        .map(|one| one.map_err(unusable))
                        .collect::<Result<_>>()?;
                    let key = PrivateKeyDer::from_pem_slice(pem_of(&key)?.as_bytes())
                        .map_err(|cause| unusable(format!("sslkey: {cause}")))?;
                    config.with_client_auth_cert(chain, key).map_err(unusable)?
                }
            };
        server.verification = Some(config.into());
        Ok(server)
    }

    pub async fn connect(&self) -> sqlx::Result<PgConnection> {
        match &self.verification {
            None => PgConnection::connect_with(&self.options).await,
            Some(config) => {
                super::tunnel::connect(&self.options, self.address.as_deref(), config.clone()).await
            }
        }
    }
}
