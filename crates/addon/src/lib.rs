//! The native engine: a socket that JavaScript writes to, and reads from as bytes or as decoded batches.
//!
//! One small runtime serves every connection. A socket has at most one connect or read outstanding; its result comes
//! back at once if it is at hand, and otherwise through the socket's callback.

mod inbox;
mod layout;
mod runtime;
mod socket;
mod stream;
mod tls;

use std::sync::Arc;

use napi::bindgen_prelude::*;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi_derive::napi;

use inbox::Delivery;
use layout::Layout;

/// The version of the addon, which must be that of the package.
#[napi]
pub fn version() -> &'static str {
    env!("CARGO_PKG_VERSION")
}

/// TLS settings. Certificates and the key are PEM text.
#[napi(object)]
pub struct TlsSettings {
    /// The name to ask for. JavaScript checks it against the certificate, as it does for the other engine.
    pub servername: String,
    /// The trusted certificates.
    pub roots: String,
    /// Certificates that may complete a chain to one of those.
    pub intermediates: String,
    /// The client's chain.
    pub cert: Option<String>,
    /// The client's key.
    pub key: Option<String>,
    /// Whether the server's chain must lead to `roots`.
    pub reject_unauthorized: bool,
}

/// The result of a connect or a read, which crosses into JavaScript as one Buffer. Its last byte says which kind of
/// result it is, and must agree with `RESULT_KIND` in src/engine/native.ts.
pub struct ReadResult(Vec<u8>);

impl From<Delivery> for ReadResult {
    fn from(delivery: Delivery) -> Self {
        let (mut bytes, kind) = match delivery {
            Delivery::Bytes(bytes) => (bytes, 0),
            Delivery::Batch(bytes) => (bytes, 1),
            Delivery::Failure(failure) => (format!("{} {}", failure.code, failure.message).into_bytes(), 2),
        };
        bytes.push(kind);
        Self(bytes)
    }
}

impl ToNapiValue for ReadResult {
    unsafe fn to_napi_value(env: sys::napi_env, Self(bytes): Self) -> Result<sys::napi_value> {
        // Handing over an allocation needs a finalizer, which costs more than copying a small one.
        if bytes.len() > 16 * 1024 {
            // SAFETY: the caller passes the live environment of this thread.
            return unsafe { Buffer::to_napi_value(env, bytes.into()) };
        }
        let mut value = std::ptr::null_mut();
        // SAFETY: as above; `bytes` is valid for its length, and N-API copies it before returning.
        check_status!(unsafe {
            sys::napi_create_buffer_copy(env, bytes.len(), bytes.as_ptr().cast(), std::ptr::null_mut(), &mut value)
        })?;
        Ok(value)
    }
}

/// Weak, so that an idle connection does not keep the process alive.
type Callback = ThreadsafeFunction<ReadResult, (), ReadResult, Status, false, true>;

/// One connection.
#[napi]
pub struct Socket(Arc<socket::Socket>);

#[napi]
impl Socket {
    /// Starts to connect. The callback first gets the server's certificate, or no bytes without TLS.
    #[napi(constructor, catch_unwind)]
    pub fn new(
        address: String,
        port: u16,
        keep_alive_ms: u32,
        tls: Option<TlsSettings>,
        callback: Callback,
    ) -> Result<Self> {
        let socket = socket::Socket::new(move |delivery| {
            callback.call(delivery.into(), ThreadsafeFunctionCallMode::NonBlocking);
        })?;
        socket.connect(stream::Target { address, port, keep_alive_ms, tls });
        Ok(Self(socket))
    }

    /// Sends bytes, in order, without waiting.
    #[napi(catch_unwind)]
    pub fn write(&self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    /// The next bytes.
    #[napi(catch_unwind)]
    pub fn read(&self) -> Option<ReadResult> {
        self.0.read(None, &[]).map(ReadResult::from)
    }

    /// The next run of tuples as a batch, reading `unread` first; or as bytes if the decoder declines them.
    #[napi(catch_unwind)]
    pub fn read_batch(&self, layout: &Layout, unread: &[u8]) -> Option<ReadResult> {
        self.0.read(Some(layout.0.clone()), unread).map(ReadResult::from)
    }

    /// Whether nothing has come and the peer has not closed. Only for a socket with no read outstanding.
    #[napi(catch_unwind)]
    pub fn is_quiet(&self) -> bool {
        self.0.is_quiet()
    }

    /// Sends the urgent byte that interrupts the running request.
    #[napi(catch_unwind)]
    pub fn interrupt(&self) {
        self.0.interrupt();
    }

    /// Closes the socket at once.
    #[napi(catch_unwind)]
    pub fn close(&self) {
        self.0.close();
    }
}

/// Covers a worker that ends with connections open.
impl Drop for Socket {
    fn drop(&mut self) {
        self.0.close();
    }
}
