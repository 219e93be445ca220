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
        // Once an exception has been passed on, only the end of JavaScript is left to fail, as in a terminated worker.
        if let Some(delivery) = delivery {
            let _ = reader.env.run_in_scope(|| reader.call_back(delivery.into()));
        }
    }

    /// Unlike a plain call, `napi_make_callback` then runs the promise jobs and the `nextTick` queue, and so the user's code.
    fn call_back(&self, result: ReadResult) -> Result<()> {
        let (env, function) = (self.env.raw(), self.callback.borrow_back(&self.env)?.raw());
        // SAFETY: the environment is this thread's, and the caller has opened a handle scope.
        unsafe {
            let argument = ReadResult::to_napi_value(env, result)?;
            let status = sys::napi_make_callback(env, null_mut(), function, function, 1, &argument, null_mut());
            if status != sys::Status::napi_pending_exception {
                return check_status!(status);
            }
            // N-API has caught what the user's code threw. That is an uncaught exception, and Node must treat it as one.
            let mut exception = null_mut();
            check_status!(sys::napi_get_and_clear_last_exception(env, &mut exception))?;
            check_status!(sys::napi_fatal_exception(env, exception))
        }
    }
}
