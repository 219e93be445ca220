//! A TCP connection, with or without TLS.

use std::io;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;

use crate::runtime::Failure;
use crate::{TlsSettings, tls};

#[cfg(unix)]
pub use crate::event_loop::tcp::Tcp;
#[cfg(not(unix))]
pub use tokio::net::TcpStream as Tcp;

pub struct Target {
    /// An IP address: JavaScript resolves names, the same way for both engines.
    pub address: String,
    pub port: u16,
    pub keep_alive_ms: u32,
    pub tls: Option<TlsSettings>,
}

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {
    /// The socket underneath, where urgent data goes even with TLS.
    fn tcp(&mut self) -> &mut Tcp;
}

impl Stream for Tcp {
    fn tcp(&mut self) -> &mut Tcp {
        self
    }
}

impl Stream for TlsStream<Tcp> {
    fn tcp(&mut self) -> &mut Tcp {
        self.get_mut().0
    }
}

/// Connects, and gives the server's certificate too, or no bytes without TLS.
pub async fn connect(target: Target) -> Result<(Box<dyn Stream>, Vec<u8>), Failure> {
    let tcp = TcpStream::connect((target.address.as_str(), target.port)).await?;
    tcp.set_nodelay(true)?;
    if target.keep_alive_ms > 0 {
        keep_alive(&tcp, Duration::from_millis(target.keep_alive_ms.into()))?;
    }
    #[cfg(unix)]
    let tcp = Tcp::new(tcp)?;
    let Some(settings) = target.tls else { return Ok((Box::new(tcp), Vec::new())) };
    let stream = tls::handshake(tcp, settings).await?;
    let certificate = stream.get_ref().1.peer_certificates().and_then(|chain| chain.first()).map(|leaf| leaf.to_vec());
    Ok((Box::new(stream), certificate.unwrap_or_default()))
}

/// Probes a second apart, as Node sends them.
fn keep_alive(tcp: &TcpStream, idle: Duration) -> io::Result<()> {
    SockRef::from(tcp).set_tcp_keepalive(&TcpKeepalive::new().with_time(idle).with_interval(Duration::from_secs(1)))
}
