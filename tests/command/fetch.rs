use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use crate::{Sandbox, with_data};

/// Serves one request for `/ecoli.data` on loopback, and returns the command that makes it. With no reply it hangs.
fn fetch_from(reply: Option<(&'static str, Vec<u8>)>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let command = format!(
        "data fetch ecoli --data-dir saved --mirror http://{}/",
        listener.local_addr().unwrap()
    );
    std::thread::spawn(move || {
        let mut stream = listener.accept().unwrap().0;
        let mut lines = BufReader::new(stream.try_clone().unwrap())
            .lines()
            .map_while(Result::ok);
        assert!(lines.next().unwrap().starts_with("GET /ecoli.data "));
        lines.find(|line| line.is_empty() && reply.is_some());
        if let Some((head, body)) = reply {
            let _ = stream.write_all(
                &[
                    format!("HTTP/1.1 {head}\r\nConnection: close\r\n\r\n").as_bytes(),
                    &body,
                ]
                .concat(),
            );
        }
    });
    command
}

#[test]
fn a_failed_download_leaves_no_file() {
    let sandbox = Sandbox::new();
    let rows = b"A 1 2 3 4 5 6 7 cp\nB 2 2 3 4 5 6 7 cp\n".to_vec();
    sandbox.refuses(
        &fetch_from(Some(("404 Not Found", Vec::new()))),
        &["cannot download", "404"],
    );
    sandbox.refuses(
        &fetch_from(Some(("200 OK\r\nContent-Length: 9999", rows.clone()))),
        &["cannot download"],
    );
    sandbox.refuses(&fetch_from(Some(("200 OK", rows))), &["checksum"]);
    sandbox.refuses(&format!("{} --timeout 0.2", fetch_from(None)), &["timeout"]);
    assert!(!sandbox.path("saved/ecoli.data").exists());
}

#[test]
#[ignore = "needs RDRSOM_TEST_DATA"]
fn a_download_with_other_line_ends_is_saved_and_used() {
    let sandbox = with_data("uci");
    sandbox.ok(&fetch_from(Some((
        "200 OK",
        sandbox.read("data/ecoli.data").replace('\n', "\r\n").into(),
    ))));
    assert_eq!(
        sandbox.runs("kmeans --data ecoli --data-dir saved --solver cg")[0]["n"],
        336
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_server_is_trusted_exactly_when_the_system_trusts_its_authority() {
    let issue = || rcgen::generate_simple_self_signed(["127.0.0.1".to_string()]).unwrap();
    let own = issue();
    let stranger = issue();
    let sandbox = Sandbox::new();
    let key = rustls::pki_types::PrivateKeyDer::Pkcs8(own.signing_key.serialize_der().into());
    #[allow(
        deprecated,
        reason = "the files are public and checksummed, so post-quantum secrecy is not worth its build time"
    )]
    let config = rustls::ServerConfig::builder_with_provider(
        rustls::crypto::ring::default_provider().into(),
    )
    .with_safe_default_protocol_versions()
    .unwrap()
    .with_no_client_auth()
    .with_single_cert(vec![own.cert.der().clone()], key);
    let config = std::sync::Arc::new(config.unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let command = format!(
        "data fetch ecoli --data-dir saved --mirror https://{}",
        listener.local_addr().unwrap()
    );
    std::thread::spawn(move || {
        for socket in listener.incoming().take(2) {
            let mut stream = rustls::StreamOwned::new(
                rustls::ServerConnection::new(config.clone()).unwrap(),
                socket.unwrap(),
            );
            BufReader::new(&mut stream)
                .lines()
                .map_while(Result::ok)
                .find(String::is_empty);
            let _ = stream.write_all(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n");
        }
    });
    for (trusted, said) in [
        (own.cert.pem(), "404"),
        (stranger.cert.pem(), "certificate"),
    ] {
        sandbox.write("authorities.pem", trusted);
        let stderr = crate::output_of(
            sandbox
                .command(&command)
                .env("SSL_CERT_FILE", "authorities.pem")
                .env_remove("SSL_CERT_DIR"),
        )
        .stderr;
        assert!(stderr.contains(said), "{stderr}");
    }
}
