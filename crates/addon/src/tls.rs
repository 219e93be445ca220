//! The TLS handshake. The chain is checked here; the name and the dates of a pinned certificate, in JavaScript.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::crypto::{WebPkiSupportedAlgorithms, ring, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio_rustls::{TlsConnector, client::TlsStream};

use crate::TlsSettings;
use crate::runtime::Failure;
use crate::stream::Tcp;

pub async fn handshake(tcp: Tcp, settings: TlsSettings) -> Result<TlsStream<Tcp>, Failure> {
    #[allow(deprecated, reason = "it lacks post-quantum key exchange, as Node 20 does, but builds on every target")]
    let provider = ring::default_provider();
    let trusted = settings.reject_unauthorized.then(|| certificates(&settings.roots)).transpose()?;
    let verifier = Verifier {
        trusted,
        known: certificates(&settings.intermediates)?,
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()
        .map_err(Failure::tls)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let config = match (settings.cert, settings.key) {
        (Some(cert), Some(key)) => {
            let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).map_err(Failure::tls)?;
            builder.with_client_auth_cert(certificates(&cert)?, key).map_err(Failure::tls)?
        }
        _ => builder.with_no_client_auth(),
    };
    let name = ServerName::try_from(settings.servername).map_err(Failure::tls)?;
    TlsConnector::from(Arc::new(config)).connect(name, tcp).await.map_err(Failure::tls)
}

fn certificates(pem: &str) -> Result<Vec<CertificateDer<'static>>, Failure> {
    CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<_, _>>().map_err(Failure::tls)
}

/// rustls's own verifier refuses two things that Node accepts and Informix sites use: a self-signed certificate that
/// is marked as a CA, and a name that is only in the subject.
#[derive(Debug)]
struct Verifier {
    /// `None` when the user has turned verification off.
    trusted: Option<Vec<CertificateDer<'static>>>,
    known: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if let Some(trusted) = self.trusted.as_ref().filter(|trusted| !trusted.iter().any(|pinned| pinned == leaf)) {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(trusted.iter().cloned());
            verify_server_cert_signed_by_trust_anchor(
                &ParsedCertificate::try_from(leaf)?,
                &roots,
                &[intermediates, &self.known].concat(),
                now,
                self.algorithms.all,
            )?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, cert, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, cert, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
