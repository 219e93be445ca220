//! What JavaScript says about the rows of a result.

use std::sync::Arc;

use napi::bindgen_prelude::*;
use napi_derive::napi;

/// The columns of a result, as the decoder needs them.
#[napi]
pub struct Layout(pub(crate) Arc<sqli::Layout>);

#[napi]
impl Layout {
    /// See `sqli::Layout::new`.
    #[napi(constructor, catch_unwind)]
    pub fn new(plan: &[u16], table: &[u16]) -> Result<Self> {
        sqli::Layout::new(plan, table)
            .map(|layout| Self(Arc::new(layout)))
            .ok_or_else(|| Error::from_reason("The row layout is not valid."))
    }
}
