//! Bytes that have come and not yet been handed to JavaScript.

use std::sync::Arc;

use sqli::{Layout, Run, Scan};

use crate::runtime::Failure;

const SMALL: usize = 16 * 1024;
const READ_SIZE: usize = 256 * 1024;
const MAX_OFFSET: usize = 2 << 20;
/// Enough for the DONE, COST and EOT after the tuples and for an empty fetch behind them, so that they cross with the batch.
const TAIL: usize = 64;

/// What a connect or read ends in.
pub enum Delivery {
    Bytes(Vec<u8>),
    /// The columns, then the first bytes that follow the tuples.
    Batch(Vec<u8>),
    Failure(Failure),
}

#[derive(Default)]
pub struct Inbox {
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    run: Run,
    /// The last delivery was a large batch, so more such batches are likely to follow.
    pub is_in_bulk: bool,
    /// A read that is waiting for bytes, with its layout if it has one.
    pub wanted: Option<Option<Arc<Layout>>>,
}

impl Inbox {
    pub fn len(&self) -> usize {
        self.end - self.start
    }

    /// Whether what is here is little enough to decode on the JavaScript thread, which then saves two thread switches.
    pub fn is_small(&self) -> bool {
        self.len() < SMALL
    }

    /// Puts back bytes that JavaScript took and did not use.
    pub fn unread(&mut self, bytes: &[u8]) {
        if let Some(start) = self.start.checked_sub(bytes.len()) {
            self.buffer[start..self.start].copy_from_slice(bytes);
            self.start = start;
        } else {
            self.buffer.splice(..self.start, bytes.iter().copied());
            (self.start, self.end) = (0, bytes.len() + self.len());
        }
    }

    /// Room for one read, which is small until more than a little is waiting.
    pub fn spare(&mut self) -> &mut [u8] {
        let size = if self.is_small() { SMALL } else { READ_SIZE };
        // Moving what is waiting to the front costs as much as reading it, so that waits until little is.
        if self.start > 0 && (self.is_small() || self.end >= MAX_OFFSET) {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.len());
        }
        if self.buffer.len() < self.end + size {
            self.buffer.resize(self.end + size, 0);
        }
        &mut self.buffer[self.end..self.end + size]
    }

    pub fn filled(&mut self, count: usize) {
        self.end += count;
    }

    /// Everything as bytes or, given a layout, a whole run of tuples as a batch. `None` needs more bytes.
    pub fn take(&mut self, layout: Option<&Layout>) -> Option<Delivery> {
        let waiting = &self.buffer[self.start..self.end];
        let batch = match layout.map(|layout| (layout, self.run.scan(waiting))) {
            Some((_, Scan::Partial)) => return None,
            Some((layout, Scan::Complete)) if self.run.size() > 0 => sqli::decode(layout, &mut self.run, waiting),
            _ if waiting.is_empty() => return None,
            _ => None,
        };
        let (taken, delivery) = match batch {
            Some(mut batch) => {
                let taken = waiting.len().min(self.run.size() + TAIL);
                batch.extend_from_slice(&waiting[self.run.size()..taken]);
                (taken, Delivery::Batch(batch))
            }
            None => (waiting.len(), Delivery::Bytes(waiting.to_vec())),
        };
        self.start += taken;
        self.is_in_bulk = layout.is_some() && taken >= SMALL;
        self.run.clear();
        if layout.is_none() && taken < SMALL && self.buffer.len() > 2 * SMALL {
            *self = Self::default();
        }
        Some(delivery)
    }
}
