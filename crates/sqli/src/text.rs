//! Converts a whole column of text from the database's code set.

use crate::layout::{Layout, Source};

/// What the data of a column of variable width holds. The numbers match src/engine/column-batch.ts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Encoding {
    /// The server's bytes, for the driver to read.
    Undecoded = 0,
    /// Latin-1, or UTF-8 where the layout asks for it. Offsets count bytes.
    Narrow = 1,
    /// UTF-16, little-endian. Offsets count units.
    Wide = 2,
}

/// What a code set's table holds for a byte without a character.
pub(crate) const UNMAPPED: u16 = 0xfffd;

/// Converts the text at `out[start..]` in place, and moves the `offsets` of its values to match.
pub(crate) fn convert(layout: &Layout, out: &mut Vec<u8>, start: usize, offsets: &mut [u32]) -> Encoding {
    let data = &out[start..];
    let converted = match &layout.source {
        Source::Custom => None,
        Source::Latin1 if !layout.utf8 => return Encoding::Narrow,
        _ if data.is_ascii() => return Encoding::Narrow,
        Source::MultiByte => None,
        Source::Utf8 if !is_utf8(data, offsets) => None,
        Source::Utf8 if layout.utf8 => return Encoding::Narrow,
        Source::Utf8 => Some(widen(data, offsets)),
        Source::Latin1 => Some(to_utf8(data, offsets, u16::from)),
        Source::Table(table) if data.iter().any(|byte| table[usize::from(*byte)] == UNMAPPED) => None,
        Source::Table(table) if layout.utf8 => Some(to_utf8(data, offsets, |byte| table[usize::from(byte)])),
        Source::Table(table) => Some(data.iter().flat_map(|byte| table[usize::from(*byte)].to_le_bytes()).collect()),
    };
    let Some(converted) = converted else { return Encoding::Undecoded };
    out.truncate(start);
    out.extend_from_slice(&converted);
    if layout.utf8 { Encoding::Narrow } else { Encoding::Wide }
}

/// Two broken values can join into a valid character, so each must also start on a boundary.
fn is_utf8(data: &[u8], offsets: &[u32]) -> bool {
    simdutf8::basic::from_utf8(data).is_ok_and(|text| offsets.iter().all(|at| text.is_char_boundary(*at as usize)))
}

/// Valid UTF-8 to UTF-16.
fn widen(data: &[u8], offsets: &mut [u32]) -> Vec<u8> {
    let mut units = vec![[0u8; 2]; data.len()];
    let (mut from, mut to) = (0, 0);
    for offset in offsets {
        while from < *offset as usize {
            let tail = |index: usize| u32::from(data[from + index] & 0x3f);
            let (size, point) = match u32::from(data[from]) {
                lead @ ..0x80 => (1, lead),
                lead @ ..0xe0 => (2, (lead & 0x1f) << 6 | tail(1)),
                lead @ ..0xf0 => (3, (lead & 0x0f) << 12 | tail(1) << 6 | tail(2)),
                lead => {
                    let above = ((lead & 7) << 18 | tail(1) << 12 | tail(2) << 6 | tail(3)) - 0x10000;
                    units[to] = (0xd800 | (above >> 10) as u16).to_le_bytes();
                    to += 1;
                    (4, 0xdc00 | above & 0x3ff)
                }
            };
            units[to] = (point as u16).to_le_bytes();
            from += size;
            to += 1;
        }
        *offset = to as u32;
    }
    units.truncate(to);
    units.into_flattened()
}

fn to_utf8(data: &[u8], offsets: &mut [u32], unit: impl Fn(u8) -> u16) -> Vec<u8> {
    let mut text = String::with_capacity(data.len() * 2);
    let mut from = 0;
    for offset in offsets {
        text.extend(data[from..*offset as usize].iter().filter_map(|byte| char::from_u32(unit(*byte).into())));
        from = *offset as usize;
        *offset = text.len() as u32;
    }
    text.into_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf8_becomes_utf16_with_offsets_in_units() {
        let (mut out, mut offsets) = ("aé€😀".as_bytes().to_vec(), [0, 3, 10]);
        assert_eq!(convert(&Layout::new(&[0, 0], &[]).unwrap(), &mut out, 0, &mut offsets), Encoding::Wide);
        assert_eq!(out, "aé€😀".encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_eq!(offsets, [0, 2, 5]);
    }

    #[test]
    fn a_character_split_over_two_values_is_left_to_the_driver() {
        let layout = Layout::new(&[0, 0], &[]).unwrap();
        assert_eq!(convert(&layout, &mut "é".as_bytes().to_vec(), 0, &mut [0, 1, 2]), Encoding::Undecoded);
    }
}
