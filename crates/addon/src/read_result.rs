//! How the result of a connect or a read crosses into JavaScript. It must agree with src/engine/native.ts.

use napi::bindgen_prelude::*;

use crate::inbox::Delivery;

/// Up to this many plain bytes cross as a string, which costs a fraction of what a new ArrayBuffer does.
const MAX_STRING: usize = 4 * 1024;
/// Handing over an allocation needs a finalizer, which costs more than copying a small one.
const MAX_COPIED: usize = 16 * 1024;

pub enum ReadResult {
    /// Plain bytes, which become a Latin-1 string.
    Few(Vec<u8>),
    /// One Buffer, whose last byte says which kind of result it is.
    Tagged(Vec<u8>),
}

impl From<Delivery> for ReadResult {
    fn from(delivery: Delivery) -> Self {
        let (mut bytes, kind) = match delivery {
            Delivery::Bytes(bytes) if bytes.len() <= MAX_STRING => return Self::Few(bytes),
            Delivery::Bytes(bytes) => (bytes, 0),
            Delivery::Batch(bytes) => (bytes, 1),
            Delivery::Failure(failure) => (format!("{} {}", failure.code, failure.message).into_bytes(), 2),
        };
        bytes.push(kind);
        Self::Tagged(bytes)
    }
}

impl ToNapiValue for ReadResult {
    unsafe fn to_napi_value(env: sys::napi_env, result: Self) -> Result<sys::napi_value> {
        let mut value = std::ptr::null_mut();
        // SAFETY: the caller passes the live environment of this thread, and N-API copies the bytes before it returns.
        check_status!(unsafe {
            match result {
                Self::Few(bytes) => {
                    sys::napi_create_string_latin1(env, bytes.as_ptr().cast(), bytes.len() as _, &mut value)
                }
                Self::Tagged(bytes) if bytes.len() > MAX_COPIED => return Buffer::to_napi_value(env, bytes.into()),
                Self::Tagged(bytes) => sys::napi_create_buffer_copy(
                    env,
                    bytes.len(),
                    bytes.as_ptr().cast(),
                    std::ptr::null_mut(),
                    &mut value,
                ),
            }
        })?;
        Ok(value)
    }
}
