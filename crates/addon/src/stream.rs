//! A TCP connection, with or without TLS.

use std::io::{self, ErrorKind};
use std::mem::MaybeUninit;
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
    // As in Node, a refused option is no failure. macOS refuses them all on a socket that the peer has already reset, which
    // the first read then reports.
    let _ = tcp.set_nodelay(true);
    if target.keep_alive_ms > 0 {
        let _ = keep_alive(&tcp, Duration::from_millis(target.keep_alive_ms.into()));
    }
    #[cfg(unix)]
    let tcp = Tcp::new(tcp)?;
    let Some(settings) = target.tls else { return Ok((Box::new(tcp), Vec::new())) };
    let stream = tls::handshake(tcp, settings).await?;
    let certificate = stream.get_ref().1.peer_certificates().and_then(|chain| chain.first()).map(|leaf| leaf.to_vec());
    Ok((Box::new(stream), certificate.unwrap_or_default()))
}

/// Whether a socket is open and has no bytes, once a read has found none. The runtime answers a read from what its thread
/// has last heard, which may be out of date, so the system is asked.
pub fn confirm_empty(tcp: &mut Tcp) -> bool {
    #[cfg(unix)]
    if tcp.needs_watching() {
        // The event loop has the socket, and that read has already asked the system.
        return true;
    }
    SockRef::from(&*tcp).peek(&mut [MaybeUninit::uninit()]).is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
}

/// Probes a second apart, as Node sends them. The system counts the idle time in whole seconds, and refuses none at all.
fn keep_alive(tcp: &TcpStream, idle: Duration) -> io::Result<()> {
    let idle = idle.max(Duration::from_secs(1));
    SockRef::from(tcp).set_tcp_keepalive(&TcpKeepalive::new().with_time(idle).with_interval(Duration::from_secs(1)))
}
