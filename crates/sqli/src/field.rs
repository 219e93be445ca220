//! Steps through the fields of every tuple, one column at a time.

use crate::layout::Shape;

/// One field of one tuple.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    /// Where the field starts, with any length or flag.
    pub start: usize,
    /// Where its data starts and ends.
    pub data: (usize, usize),
    pub end: usize,
    /// Whether an envelope says NULL.
    pub flagged_null: bool,
}

/// Takes the next field off the front of what is left of a tuple.
#[inline(always)]
pub(crate) fn next(bytes: &[u8], shape: Shape, tuple: &mut (u32, u32)) -> Option<Field> {
    let start = tuple.0 as usize;
    let count = |at: usize| Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    let (prefix, size, flagged_null) = match shape {
        Shape::Fixed(width) => (0, width, false),
        Shape::Short | Shape::Padded(_) => (1, usize::from(*bytes.get(start)?), false),
        Shape::Envelope => (5, count(start + 1)?, *bytes.get(start).filter(|flag| **flag <= 1)? == 1),
        Shape::Counted => (4, count(start)?, false),
    };
    let data = (start + prefix, (start + prefix).checked_add(size)?);
    let end = if let Shape::Padded(width) = shape { start + width } else { data.1 };
    if data.1 > end || end > tuple.1 as usize {
        return None;
    }
    tuple.0 = end as u32;
    Some(Field { start, data, end, flagged_null })
}
