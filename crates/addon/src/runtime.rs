//! The threads that all connections share, and how their failures are reported.

use std::any::Any;
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::OnceLock;
use std::task::Poll;

use tokio::runtime::{Builder, Runtime};

/// Why a socket is of no further use. `code` is what Node calls it.
#[derive(Debug)]
pub struct Failure {
    pub code: &'static str,
    pub message: String,
}

impl Failure {
    pub fn tls(cause: impl ToString) -> Self {
        Self { code: "ETLS", message: cause.to_string() }
    }

    pub fn from_panic(panic: &(dyn Any + Send)) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Self { code: "EPANIC", message: format!("the native engine failed: {}", text.unwrap_or("panic")) }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        let code = match error.kind() {
            _ if error.get_ref().is_some_and(|inner| inner.is::<rustls::Error>()) => "ETLS",
            ErrorKind::ConnectionRefused => "ECONNREFUSED",
            ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted | ErrorKind::UnexpectedEof => "ECONNRESET",
            ErrorKind::BrokenPipe => "EPIPE",
            ErrorKind::TimedOut => "ETIMEDOUT",
            ErrorKind::HostUnreachable => "EHOSTUNREACH",
            ErrorKind::NetworkUnreachable => "ENETUNREACH",
            ErrorKind::AddrNotAvailable => "EADDRNOTAVAIL",
            _ => "EIO",
        };
        Self { code, message: error.to_string() }
    }
}

/// The runtime, started on first use with a thread for every two cores, and at most four.
pub fn runtime() -> io::Result<&'static Runtime> {
    static RUNTIME: OnceLock<io::Result<Runtime>> = OnceLock::new();
    let started = RUNTIME.get_or_init(|| {
        let threads = std::thread::available_parallelism().map_or(1, |cores| (cores.get() / 2).clamp(1, 4));
        Builder::new_multi_thread().worker_threads(threads).thread_name("informix-sqli").enable_io().build()
    });
    started.as_ref().map_err(|error| io::Error::other(error.to_string()))
}

/// Turns a panic into a failure; otherwise whoever waits for the task would wait for ever.
pub async fn guarded<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let mut work = pin!(work);
    std::future::poll_fn(|context| {
        catch_unwind(AssertUnwindSafe(|| work.as_mut().poll(context)))
            .unwrap_or_else(|panic| Poll::Ready(Err(Failure::from_panic(&*panic))))
    })
    .await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_failure_with_its_text() {
        let failure = runtime().unwrap().block_on(guarded::<()>(async { panic!("out of bounds") })).unwrap_err();
        assert_eq!((failure.code, failure.message.as_str()), ("EPANIC", "the native engine failed: out of bounds"));
    }
}
