//! A Postgres connection whose TLS we do ourselves, because sqlx trusts the public authorities in addition to
//! `sslrootcert` and accepts no custom verifier. sqlx talks unencrypted to a private Unix socket, and a task on the
//! connection's own runtime relays the bytes over TLS.

use std::sync::Arc;

use rustls::ClientConfig;
use sqlx::{
    Connection, PgConnection,
    postgres::{PgConnectOptions, PgSslMode},
};

/// The message SSLRequest: its length, and its code.
#[cfg(unix)]
const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xD2, 0x16, 0x2F];

#[cfg(unix)]
pub async fn connect(
    options: &PgConnectOptions,
    address: Option<&str>,
    config: Arc<ClientConfig>,
) -> sqlx::Result<PgConnection> {
    use std::os::unix::fs::PermissionsExt;

    use tokio::{
        io::{AsyncReadExt, AsyncWriteExt, copy_bidirectional_with_sizes},
        net::{TcpStream, UnixListener},
    };

    let (host, port) = (options.get_host().trim_matches(['[', ']']), options.get_port());
    let mut server = TcpStream::connect((address.unwrap_or(host), port)).await?;
    server.set_nodelay(true)?;
    server.write_all(&SSL_REQUEST).await?;
    if server.read_u8().await? != b'S' {
        return Err(sqlx::Error::Tls("the server does not offer TLS".into()));
    }
    let name = host.to_owned().try_into().map_err(sqlx::Error::config)?;
    let mut server = tokio_rustls::TlsConnector::from(config).connect(name, server).await?;

    let folder = tempfile::Builder::new().permissions(PermissionsExt::from_mode(0o700)).tempdir()?;
    let listener = UnixListener::bind(folder.path().join(format!(".s.PGSQL.{port}")))?;
    tokio::spawn(async move {
        let (mut driver, _) = listener.accept().await?;
        drop(listener);
        copy_bidirectional_with_sizes(&mut driver, &mut server, 64 << 10, 64 << 10).await
    });
    PgConnection::connect_with(&options.clone().socket(folder.path()).ssl_mode(PgSslMode::Disable)).await
}

/// Without Unix sockets there is no tunnel, and sqlx makes its own checks.
#[cfg(not(unix))]
pub async fn connect(
    options: &PgConnectOptions,
    _: Option<&str>,
    _: Arc<ClientConfig>,
) -> sqlx::Result<PgConnection> {
    let mode = if let PgSslMode::Require | PgSslMode::VerifyCa = options.get_ssl_mode() {
        PgSslMode::VerifyCa
    } else {
        PgSslMode::VerifyFull
    };
    PgConnection::connect_with(&options.clone().ssl_mode(mode)).await
}
