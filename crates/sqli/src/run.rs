//! Finds where a run of TUPLE messages ends. The limits match src/protocol/tuples.ts.

const TUPLE: [u8; 2] = [0, 14];
const HEADER: usize = 8;
const MAX_TUPLE: usize = 16 << 20;
const MAX_RUN: usize = 2 << 20;

/// How far a scan got.
#[derive(Debug, PartialEq)]
pub enum Scan {
    /// Another message follows the tuples, or the run is as long as one batch may be.
    Complete,
    /// The bytes end first.
    Partial,
    /// A tuple has an impossible length.
    Declined,
}

/// The tuples found so far. A scan resumes where the last one stopped.
#[derive(Default)]
pub struct Run {
    /// The first byte of each tuple's data, and the byte after its last.
    pub(crate) tuples: Vec<(u32, u32)>,
    pub(crate) warnings: u16,
    end: usize,
}

impl Run {
    /// Goes on through `bytes`, which start with the same bytes as at every earlier call.
    pub fn scan(&mut self, bytes: &[u8]) -> Scan {
        let mut end = self.end;
        let outcome = loop {
            let rest = bytes.get(end..).unwrap_or_default();
            if end >= MAX_RUN || rest.first_chunk().is_some_and(|tag| *tag != TUPLE) {
                break Scan::Complete;
            }
            let Some(&[_, _, w0, w1, a, b, c, d]) = rest.first_chunk::<HEADER>() else { break Scan::Partial };
            let size = u32::from_be_bytes([a, b, c, d]) as usize;
            if size > MAX_TUPLE {
                break Scan::Declined;
            }
            let whole = HEADER + size + (size & 1);
            if rest.len() < whole {
                break Scan::Partial;
            }
            self.tuples.push(((end + HEADER) as u32, (end + HEADER + size) as u32));
            self.warnings |= u16::from_be_bytes([w0, w1]);
            end += whole;
        };
        self.end = end;
        outcome
    }

    /// The bytes that the whole tuples take.
    pub fn size(&self) -> usize {
        self.end
    }

    /// Starts again, keeping the allocation.
    pub fn clear(&mut self) {
        self.tuples.clear();
        (self.warnings, self.end) = (0, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_fed_byte_by_byte_ends_at_the_next_message() {
        let reply = [0, 14, 0, 1, 0, 0, 0, 3, 2, b'a', b'b', 0, 0, 12];
        let mut run = Run::default();
        for end in 0..reply.len() {
            assert_eq!(run.scan(&reply[..end]), Scan::Partial);
        }
        assert_eq!(run.scan(&reply), Scan::Complete);
        assert_eq!((run.size(), run.warnings, run.tuples), (12, 1, vec![(8, 11)]));
    }

    #[test]
    fn a_negative_length_is_declined_before_its_bytes_come() {
        assert_eq!(Run::default().scan(&[0, 14, 0, 0, 255, 255, 255, 255]), Scan::Declined);
    }
}
