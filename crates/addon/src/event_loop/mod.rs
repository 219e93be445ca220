//! Waits for small replies in Node's event loop, and for large ones on the runtime, which reads and decodes those while
//! JavaScript is busy. Windows has no such module: every wait there is on the runtime.

pub mod tcp;
mod watcher;

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use napi::bindgen_prelude::*;
use sqli::Layout;

use crate::inbox::Delivery;
use crate::read_result::ReadResult;
use crate::runtime::Failure;
use crate::socket::Socket;
use tcp::Tcp;
use watcher::Watcher;

/// The reading side of a socket. It belongs to the JavaScript thread.
pub struct Reader {
    socket: Arc<Socket>,
    env: Env,
    callback: FunctionRef<ReadResult, ()>,
    /// Made at the first read, when the socket has a descriptor.
    watcher: OnceCell<Option<Rc<Watcher>>>,
}

impl Reader {
    pub fn new(socket: Arc<Socket>, env: Env, callback: FunctionRef<ReadResult, ()>) -> Rc<Self> {
        Rc::new(Self { socket, env, callback, watcher: OnceCell::new() })
    }

    /// Does what `Socket::read` does, once it has chosen where to wait.
    pub fn read(self: &Rc<Self>, layout: Option<Arc<Layout>>, unread: &[u8]) -> Option<Delivery> {
        if self.watcher.get_or_init(|| self.new_watcher()).is_some()
            && let Err(error) = self.socket.choose_where_to_wait()
        {
            return Some(Delivery::Failure(error.into()));
        }
        let delivery = self.socket.read(layout, unread);
        self.update_watcher();
        delivery
    }

    /// Call after anything that has read from the socket.
    pub fn update_watcher(&self) {
        if let Some(Some(watcher)) = self.watcher.get() {
            watcher.set_watching(self.socket.with_tcp(|tcp| tcp.needs_watching()) == Some(true));
        }
    }

    /// Call before the socket is closed.
    pub fn close(&self) {
        if let Some(Some(watcher)) = self.watcher.get() {
            watcher.close();
        }
    }

    fn new_watcher(self: &Rc<Self>) -> Option<Rc<Watcher>> {
        let descriptor = self.socket.with_tcp(|tcp| tcp.descriptor())?;
        let reader = Rc::downgrade(self);
        // SAFETY: a reader never leaves the thread of its environment, and reads only when JavaScript calls.
        unsafe { Watcher::new(self.env.raw(), descriptor, move || Self::on_readable(&reader)) }
    }

    fn on_readable(reader: &Weak<Self>) {
        let Some(reader) = reader.upgrade() else { return };
        reader.socket.with_tcp(Tcp::note_readable);
        let delivery = catch_unwind(AssertUnwindSafe(|| reader.socket.resume_read()))
            .unwrap_or_else(|panic| Some(Delivery::Failure(Failure::from_panic(&*panic))));
        reader.update_watcher();
        // The call fails only when JavaScript can no longer run, as in a worker that is being terminated.
        if let Some(delivery) = delivery {
            let _ = reader.env.run_in_scope(|| reader.call_back(delivery.into()));
        }
    }

    /// Unlike a plain call, `napi_make_callback` then runs the promise jobs that the callback has queued.
    fn call_back(&self, result: ReadResult) -> Result<()> {
        let function = self.callback.borrow_back(&self.env)?.raw();
        // SAFETY: the environment is this thread's, and the caller has opened a handle scope.
        check_status!(unsafe {
            let argument = ReadResult::to_napi_value(self.env.raw(), result)?;
            sys::napi_make_callback(self.env.raw(), null_mut(), function, function, 1, &argument, null_mut())
        })
    }
}
