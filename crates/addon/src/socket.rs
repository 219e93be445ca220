//! Reads and writes. Each is first tried on the calling thread, and moves to the runtime only if it has to wait.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker, ready};

use socket2::SockRef;
use sqli::Layout;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::runtime::Runtime;
use tokio::task::AbortHandle;

use crate::inbox::{Delivery, Inbox};
use crate::runtime::{Failure, guarded, runtime};
use crate::stream::{self, Stream, Target, Tcp};

const INTERRUPT: u8 = 0x42;

#[derive(Default)]
enum Line {
    #[default]
    Connecting,
    Open(Box<dyn Stream>),
    Closed,
}

#[derive(Default)]
struct Wire {
    line: Line,
    unsent: VecDeque<u8>,
    /// The task that sends `unsent`, while there is one.
    writer: Option<AbortHandle>,
    /// The last task that connected or read.
    reader: Option<AbortHandle>,
}

pub struct Socket {
    runtime: &'static Runtime,
    wire: Mutex<Wire>,
    /// Apart from `wire`, so that a write never waits for a batch to be decoded.
    inbox: Mutex<Inbox>,
    deliver: Box<dyn Fn(Delivery) + Send + Sync>,
}

/// After a panic the connection is closed, for which the state is still good enough.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn without_waiting() -> Context<'static> {
    Context::from_waker(Waker::noop())
}

impl Socket {
    pub fn new(deliver: impl Fn(Delivery) + Send + Sync + 'static) -> io::Result<Arc<Self>> {
        Ok(Arc::new(Self {
            runtime: runtime()?,
            wire: Mutex::default(),
            inbox: Mutex::default(),
            deliver: Box::new(deliver),
        }))
    }

    pub fn connect(self: &Arc<Self>, target: Target) {
        let socket = self.clone();
        self.spawn(async move {
            let (stream, certificate) = stream::connect(target).await?;
            if let line @ Line::Connecting = &mut lock(&socket.wire).line {
                *line = Line::Open(stream);
            }
            Ok(Delivery::Bytes(certificate))
        });
    }

    /// A failed write is not reported: the read that waits for its reply fails too.
    pub fn write(self: &Arc<Self>, mut bytes: &[u8]) {
        let mut wire = lock(&self.wire);
        // What the socket takes at once need not be copied.
        if let Wire { line: Line::Open(stream), writer: None, unsent, .. } = &mut *wire
            && unsent.is_empty()
            && let Poll::Ready(Ok(count)) = Pin::new(stream).poll_write(&mut without_waiting(), bytes)
        {
            bytes = &bytes[count..];
        }
        wire.unsent.extend(bytes);
        if wire.writer.is_none() && wire.poll_send(&mut without_waiting()).is_pending() {
            let socket = self.clone();
            let task = self.runtime.spawn(poll_fn(move |context| {
                let mut wire = lock(&socket.wire);
                wire.poll_send(context).map(|_| wire.writer = None)
            }));
            wire.writer = Some(task.abort_handle());
        }
    }

    /// Gives what `Inbox::take` gives if that is at hand, and otherwise delivers it later.
    pub fn read(self: &Arc<Self>, layout: Option<Arc<Layout>>, unread: &[u8]) -> Option<Delivery> {
        let mut inbox = lock(&self.inbox);
        let waker = Waker::from(self.clone());
        inbox.unread(unread);
        // Only decoding is worth another thread.
        while layout.is_none() || inbox.is_small() {
            if let Some(delivery) = inbox.take(layout.as_deref()) {
                return Some(delivery);
            }
            match self.poll_fill(&mut inbox, &mut Context::from_waker(&waker)) {
                Poll::Ready(Ok(())) => {}
                Poll::Ready(Err(error)) => return Some(Delivery::Failure(error.into())),
                Poll::Pending => {
                    inbox.wanted = Some(layout);
                    return None;
                }
            }
        }
        drop(inbox);
        // The runtime finds out for itself whether there are more bytes, so the event loop need not watch for them.
        #[cfg(unix)]
        self.with_tcp(Tcp::note_readable);
        self.read_later(layout);
        None
    }

    /// Goes on with the read that is waiting for bytes, if there is one.
    #[cfg(unix)]
    pub fn resume_read(self: &Arc<Self>) -> Option<Delivery> {
        let wanted = lock(&self.inbox).wanted.take()?;
        self.read(wanted, &[])
    }

    /// Leaves the next read's wait to the caller, unless it is one of a bulk fetch or a task is still sending.
    #[cfg(unix)]
    pub fn choose_where_to_wait(&self) -> io::Result<()> {
        let is_in_bulk = lock(&self.inbox).is_in_bulk;
        let Wire { line: Line::Open(stream), writer: None, .. } = &mut *lock(&self.wire) else { return Ok(()) };
        if is_in_bulk {
            let _entered = self.runtime.enter();
            return stream.tcp().join_runtime_if_on_it();
        }
        stream.tcp().leave_runtime();
        Ok(())
    }

    /// Does something with the TCP socket, while there is one.
    pub fn with_tcp<T>(&self, action: impl FnOnce(&mut Tcp) -> T) -> Option<T> {
        let Line::Open(stream) = &mut lock(&self.wire).line else { return None };
        Some(action(stream.tcp()))
    }

    fn read_later(self: &Arc<Self>, layout: Option<Arc<Layout>>) {
        let socket = self.clone();
        self.spawn(poll_fn(move |context| {
            let mut inbox = lock(&socket.inbox);
            loop {
                if let Some(delivery) = inbox.take(layout.as_deref()) {
                    return Poll::Ready(Ok(delivery));
                }
                ready!(socket.poll_fill(&mut inbox, context))?;
            }
        }));
    }

    pub fn gathered(&self) -> usize {
        lock(&self.inbox).len()
    }

    pub fn is_quiet(&self) -> bool {
        #[cfg(unix)]
        self.with_tcp(Tcp::doubt_emptiness);
        let mut inbox = lock(&self.inbox);
        inbox.len() == 0
            && self.poll_fill(&mut inbox, &mut without_waiting()).is_pending()
            && self.with_tcp(stream::confirm_empty) == Some(true)
    }

    pub fn interrupt(&self) {
        // The connection is closed next, so there is nothing to do about a failure.
        self.with_tcp(|tcp| SockRef::from(&*tcp).send_out_of_band(&[INTERRUPT]));
    }

    pub fn close(&self) {
        let wire = std::mem::replace(&mut *lock(&self.wire), Wire { line: Line::Closed, ..Wire::default() });
        for task in [wire.writer, wire.reader].into_iter().flatten() {
            task.abort();
        }
        // The JavaScript object may long outlive the connection.
        if let Ok(mut inbox) = self.inbox.try_lock() {
            *inbox = Inbox::default();
        }
    }

    fn spawn(self: &Arc<Self>, work: impl Future<Output = Result<Delivery, Failure>> + Send + 'static) {
        let socket = self.clone();
        let task =
            self.runtime.spawn(async move { (socket.deliver)(guarded(work).await.unwrap_or_else(Delivery::Failure)) });
        lock(&self.wire).reader = Some(task.abort_handle());
    }

    fn poll_fill(&self, inbox: &mut Inbox, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut room = ReadBuf::new(inbox.spare());
        let Line::Open(stream) = &mut lock(&self.wire).line else {
            return Poll::Ready(Err(ErrorKind::NotConnected.into()));
        };
        ready!(Pin::new(stream).poll_read(context, &mut room))?;
        let count = room.filled().len();
        inbox.filled(count);
        Poll::Ready(if count == 0 { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(()) })
    }
}

/// A read that has to wait moves to the runtime only once its bytes have come. Moving it at once would wake that thread
/// twice for every reply.
impl Wake for Socket {
    fn wake(self: Arc<Self>) {
        // No lock is taken here: a stream may call this from inside a read.
        self.runtime.spawn(async move {
            let wanted = lock(&self.inbox).wanted.take();
            if let Some(layout) = wanted {
                self.read_later(layout);
            }
        });
    }
}

impl Wire {
    fn poll_send(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let Line::Open(stream) = &mut self.line else { return Poll::Ready(Err(ErrorKind::NotConnected.into())) };
        while !self.unsent.is_empty() {
            match ready!(Pin::new(&mut *stream).poll_write(context, self.unsent.as_slices().0))? {
                0 => return Poll::Ready(Err(ErrorKind::WriteZero.into())),
                count => drop(self.unsent.drain(..count)),
            }
        }
        self.unsent.shrink_to(64 * 1024);
        Pin::new(stream).poll_flush(context)
    }
}
