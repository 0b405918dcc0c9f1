//! The only use of the network.

use std::time::Duration;

use crate::{Error, Result};

#[cfg(feature = "download")]
pub(super) fn download(url: &str, timeout: Duration) -> Result<Vec<u8>> {
    use ureq::tls::{RootCerts, TlsConfig};

    const MAX_BYTES: u64 = 50 << 20;

    #[allow(
        deprecated,
        reason = "the files are public and checksummed, so post-quantum secrecy is not worth its build time"
    )]
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(rustls::crypto::ring::default_provider().into())
        .root_certs(RootCerts::PlatformVerifier)
        .build();
    let agent: ureq::Agent = ureq::Agent::config_builder()
        .tls_config(tls)
        .timeout_global(Some(timeout))
        .build()
        .into();
    agent
        .get(url)
        .call()
        .and_then(|mut reply| {
            reply
                .body_mut()
                .with_config()
                .limit(MAX_BYTES)
                .read_to_vec()
        })
        .map_err(|error| Error::in_file(url, format!("cannot download it: {error}")))
}

#[cfg(not(feature = "download"))]
pub(super) fn download(url: &str, _timeout: Duration) -> Result<Vec<u8>> {
    Err(Error::in_file(
        url,
        "cannot download it, because this build lacks the `download` feature",
    ))
}
