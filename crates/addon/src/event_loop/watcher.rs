//! Has Node's own event loop watch a socket, so that a small reply reaches JavaScript without a change of thread.
//!
//! This uses libuv, which Node exports beside N-API. Everything here runs on the JavaScript thread.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::os::fd::RawFd;
use std::ptr::null_mut;
use std::rc::Rc;
use std::sync::OnceLock;

use napi::sys;

const UV_POLL: c_int = 8;
const UV_READABLE: c_int = 1;

type Handle = *mut c_void;

/// The functions of libuv that a watcher needs.
struct Libuv {
    handle_size: unsafe extern "C" fn(c_int) -> usize,
    set_data: unsafe extern "C" fn(Handle, *const c_void),
    get_data: unsafe extern "C" fn(Handle) -> *const c_void,
    poll_init: unsafe extern "C" fn(*mut sys::uv_loop_s, Handle, RawFd) -> c_int,
    poll_start: unsafe extern "C" fn(Handle, c_int, unsafe extern "C" fn(Handle, c_int, c_int)) -> c_int,
    poll_stop: unsafe extern "C" fn(Handle) -> c_int,
    unref: unsafe extern "C" fn(Handle),
    close: unsafe extern "C" fn(Handle, unsafe extern "C" fn(Handle)),
}

/// They are looked up at run time, so that the addon still loads in a host that lacks them.
fn libuv() -> Option<&'static Libuv> {
    static LIBUV: OnceLock<Option<Libuv>> = OnceLock::new();
    let load = || {
        let host = libloading::os::unix::Library::this();
        // SAFETY: these are the signatures of libuv 1.x, and the functions live as long as the process.
        unsafe {
            Some(Libuv {
                handle_size: *host.get(c"uv_handle_size").ok()?,
                set_data: *host.get(c"uv_handle_set_data").ok()?,
                get_data: *host.get(c"uv_handle_get_data").ok()?,
                poll_init: *host.get(c"uv_poll_init").ok()?,
                poll_start: *host.get(c"uv_poll_start").ok()?,
                poll_stop: *host.get(c"uv_poll_stop").ok()?,
                unref: *host.get(c"uv_unref").ok()?,
                close: *host.get(c"uv_close").ok()?,
            })
        }
    };
    LIBUV.get_or_init(load).as_ref()
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Stopped,
    Watching,
    Closed,
}

/// It never keeps the process alive. It must be closed before its socket is, since libuv uses the descriptor to the last.
pub struct Watcher {
    uv: &'static Libuv,
    /// The memory of libuv's handle. The handle holds one count of the `Rc` around this until libuv has closed it.
    memory: Box<[Cell<u128>]>,
    state: Cell<State>,
    /// Makes a worker's exit close the handle and wait for that. Node would abort if one were left open.
    cleanup: Cell<sys::napi_async_cleanup_hook_handle>,
    on_readable: Box<dyn Fn()>,
}

impl Watcher {
    /// A watcher that is stopped, or `None` if the host cannot have one.
    ///
    /// # Safety
    /// `env` must be the live environment of this thread.
    pub unsafe fn new(env: sys::napi_env, descriptor: RawFd, on_readable: impl Fn() + 'static) -> Option<Rc<Self>> {
        let uv = libuv()?;
        let mut event_loop = null_mut();
        // SAFETY: the handle's memory is large and aligned enough, and stays in place until `closed` has run.
        unsafe {
            if sys::napi_get_uv_event_loop(env, &mut event_loop) != sys::Status::napi_ok {
                return None;
            }
            let watcher = Rc::new(Self {
                uv,
                memory: vec![Cell::new(0); (uv.handle_size)(UV_POLL).div_ceil(size_of::<u128>())].into(),
                state: Cell::new(State::Stopped),
                cleanup: Cell::new(null_mut()),
                on_readable: Box::new(on_readable),
            });
            if (uv.poll_init)(event_loop, watcher.handle(), descriptor) != 0 {
                return None;
            }
            let data = Rc::into_raw(watcher.clone());
            (uv.set_data)(watcher.handle(), data.cast());
            (uv.unref)(watcher.handle());
            sys::napi_add_async_cleanup_hook(
                env,
                Some(environment_ends),
                data.cast_mut().cast(),
                watcher.cleanup.as_ptr(),
            );
            Some(watcher)
        }
    }

    fn handle(&self) -> Handle {
        self.memory.as_ptr().cast_mut().cast()
    }

    /// Starts or stops it. While it is started, `on_readable` is called for as long as the socket has bytes or has failed.
    pub fn set_watching(&self, watching: bool) {
        // SAFETY: the handle is open in both states. Neither call can fail for a descriptor that nobody else watches.
        let state = unsafe {
            match (self.state.get(), watching) {
                (State::Stopped, true) => {
                    (self.uv.poll_start)(self.handle(), UV_READABLE, readable);
                    State::Watching
                }
                (State::Watching, false) => {
                    (self.uv.poll_stop)(self.handle());
                    State::Stopped
                }
                (state, _) => state,
            }
        };
        self.state.set(state);
    }

    pub fn close(&self) {
        if self.state.replace(State::Closed) != State::Closed {
            // SAFETY: the handle is open, and is closed only once.
            unsafe { (self.uv.close)(self.handle(), closed) }
        }
    }
}

/// # Safety
/// `handle` must be a watcher's, and not yet have been passed to `closed`.
unsafe fn watcher_of(handle: Handle) -> Option<*const Watcher> {
    // SAFETY: as the caller promises.
    libuv().map(|uv| unsafe { (uv.get_data)(handle).cast() })
}

unsafe extern "C" fn readable(handle: Handle, status: c_int, _events: c_int) {
    // SAFETY: libuv calls this for an open handle. Even if the callback closes it, `closed` runs only afterwards.
    let Some(watcher) = (unsafe { watcher_of(handle).map(|watcher| &*watcher) }) else { return };
    // libuv stops watching a socket that has failed. A read then tells what the failure is.
    if status < 0 {
        watcher.state.set(State::Stopped);
    }
    (watcher.on_readable)();
}

unsafe extern "C" fn environment_ends(_: sys::napi_async_cleanup_hook_handle, watcher: *mut c_void) {
    // SAFETY: `closed` removes this hook before it lets go of the watcher.
    unsafe { &*watcher.cast::<Watcher>() }.close();
}

unsafe extern "C" fn closed(handle: Handle) {
    // SAFETY: this takes back the count that `new` gave to the handle, which libuv no longer touches.
    unsafe {
        let Some(watcher) = watcher_of(handle).map(|watcher| Rc::from_raw(watcher)) else { return };
        if !watcher.cleanup.get().is_null() {
            sys::napi_remove_async_cleanup_hook(watcher.cleanup.get());
        }
    }
}
