//! A TCP socket that can leave the runtime. While a socket is registered there, every reply wakes a thread of the
//! runtime, even if no task waits for it, and that costs more than all the rest of a small query.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use tokio::io::unix::AsyncFd;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::runtime::Handle;

/// For how long a socket that was found empty is believed to be so without the event loop's word.
const TRUSTED_FOR: Duration = Duration::from_millis(1);

/// Who finds out when the socket can be read or written.
enum Readiness {
    Runtime(AsyncFd<RawFd>),
    /// The JavaScript thread, through `note_readable`.
    Caller {
        /// When the socket was last found empty, unless bytes may have come since.
        emptied: Option<Instant>,
        /// Of the last read that had to wait. It is woken if the runtime takes over, since the caller then stops watching.
        reader: Option<Waker>,
    },
}

pub struct Tcp {
    /// This comes first so that it is dropped before the descriptor is closed.
    readiness: Readiness,
    stream: TcpStream,
}

impl Tcp {
    /// Must be called on the runtime, where the socket starts out.
    pub fn new(stream: tokio::net::TcpStream) -> io::Result<Self> {
        let stream = stream.into_std()?;
        Ok(Self { readiness: register(&stream)?, stream })
    }

    pub fn descriptor(&self) -> RawFd {
        self.stream.as_raw_fd()
    }

    /// Takes the socket from the runtime, where no task may be waiting for it. It returns there when a task next uses it.
    pub fn leave_runtime(&mut self) {
        if let Readiness::Runtime(_) = self.readiness {
            self.readiness = Readiness::Caller { emptied: None, reader: None };
        }
    }

    /// Whether the next read would wait for `note_readable`.
    pub fn needs_watching(&self) -> bool {
        matches!(self.readiness, Readiness::Caller { emptied: Some(_), .. })
    }

    pub fn note_readable(&mut self) {
        if let Readiness::Caller { emptied, .. } = &mut self.readiness {
            *emptied = None;
        }
    }

    /// Makes the next read ask the system, unless the last has only just done so. A busy event loop reports nothing.
    pub fn doubt_emptiness(&mut self) {
        if let Readiness::Caller { emptied, .. } = &mut self.readiness {
            emptied.take_if(|at| at.elapsed() > TRUSTED_FOR);
        }
    }

    /// Returns the socket to the runtime if this thread belongs to that or has entered it.
    pub fn join_runtime_if_on_it(&mut self) -> io::Result<()> {
        if let Readiness::Caller { reader, .. } = &mut self.readiness
            && Handle::try_current().is_ok()
        {
            if let Some(reader) = reader.take() {
                reader.wake();
            }
            self.readiness = register(&self.stream)?;
        }
        Ok(())
    }
}

fn register(stream: &TcpStream) -> io::Result<Readiness> {
    // SAFETY: a `Tcp` drops its registration before its stream, so the descriptor stays open for as long as it is used.
    Ok(Readiness::Runtime(unsafe { AsyncFd::register(stream.as_raw_fd()) }?))
}

impl AsFd for Tcp {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.stream.as_fd()
    }
}

/// Runs a system call, and gives `None` if it would block.
fn attempt(mut call: impl FnMut() -> io::Result<usize>) -> io::Result<Option<usize>> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
            outcome => return outcome.map(Some),
        }
    }
}

impl AsyncRead for Tcp {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context<'_>, room: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        self.join_runtime_if_on_it()?;
        let Self { readiness, stream } = &mut *self;
        let unfilled = room.initialize_unfilled();
        let count = match readiness {
            Readiness::Runtime(descriptor) => loop {
                let mut guard = ready!(descriptor.poll_read_ready(context))?;
                let count = attempt(|| stream.read(unfilled))?;
                // A short read has emptied the socket, which saves asking again.
                if count.is_none_or(|count| 0 < count && count < unfilled.len()) {
                    guard.clear_ready();
                }
                if let Some(count) = count {
                    break count;
                }
            },
            Readiness::Caller { emptied, reader } => {
                let count = if emptied.is_none() { attempt(|| stream.read(unfilled))? } else { None };
                // The watcher reports a socket for as long as it has bytes, so it is safe to wait for it after a short read.
                if count.is_none_or(|count| 0 < count && count < unfilled.len()) {
                    emptied.get_or_insert_with(Instant::now);
                }
                let Some(count) = count else {
                    *reader = Some(context.waker().clone());
                    return Poll::Pending;
                };
                count
            }
        };
        room.advance(count);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Tcp {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.join_runtime_if_on_it()?;
        let Self { readiness, stream } = &mut *self;
        let Readiness::Runtime(descriptor) = readiness else {
            return attempt(|| stream.write(bytes))?.map_or(Poll::Pending, |count| Poll::Ready(Ok(count)));
        };
        loop {
            let mut guard = ready!(descriptor.poll_write_ready(context))?;
            match attempt(|| stream.write(bytes))? {
                Some(count) => return Poll::Ready(Ok(count)),
                None => guard.clear_ready(),
            }
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(self.stream.shutdown(std::net::Shutdown::Write))
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::task::Wake;

    use super::*;
    use crate::runtime::runtime;

    #[derive(Default)]
    struct Woken(AtomicBool);

    impl Wake for Woken {
        fn wake(self: Arc<Self>) {
            self.0.store(true, Ordering::SeqCst);
        }
    }

    #[test]
    fn a_read_that_waits_for_the_caller_is_woken_when_a_write_takes_the_socket_to_the_runtime() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let connecting = async { Tcp::new(tokio::net::TcpStream::connect(listener.local_addr()?).await?) };
        let mut tcp = runtime().unwrap().block_on(connecting).unwrap();
        tcp.leave_runtime();
        let woken = Arc::new(Woken::default());
        let waker = Waker::from(woken.clone());
        let read = Pin::new(&mut tcp).poll_read(&mut Context::from_waker(&waker), &mut ReadBuf::new(&mut [0; 8]));
        assert!(read.is_pending() && tcp.needs_watching() && !woken.0.load(Ordering::SeqCst));
        let write = std::future::poll_fn(|context| Pin::new(&mut tcp).poll_write(context, b"x"));
        runtime().unwrap().block_on(write).unwrap();
        assert!(!tcp.needs_watching() && woken.0.load(Ordering::SeqCst));
    }
}
