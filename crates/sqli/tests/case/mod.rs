//! One case of the fuzzer, shared with its quick seeded run.

use sqli::{Layout, Run, Scan, decode};

/// Reads a layout and a reply from `input`. Decoding must not panic, must not depend on where the reply is cut, and
/// must give a buffer whose parts lie inside it. Says whether the tuples were decoded.
pub fn check(input: &[u8]) -> bool {
    let Some((&[family, flags, count, cut], rest)) = input.split_first_chunk() else { return false };
    let Some((columns, rest)) = rest.split_at_checked(5 * usize::from(count % 4 + 1)) else { return false };
    let mut plan = vec![u16::from(family % 4), u16::from(flags & 1)];
    for column in columns.chunks(5) {
        plan.extend([column[0] % 5, column[1] % 24, column[2] % 19].map(u16::from));
        plan.push(u16::from_be_bytes([column[3], column[4]]));
    }
    let table: Vec<u16> = (0..256)
        .map(|byte| if flags & 2 == 0 || byte < 128 { byte } else { [0x20ac, 0x416, 0xfffd][usize::from(byte % 3)] })
        .collect();
    let Some(layout) = Layout::new(&plan, &table) else { return false };
    let reply = if flags & 4 == 0 { rest.to_vec() } else { as_tuples(rest, usize::from(flags >> 3) + 1) };

    let (mut whole, mut resumed) = (Run::default(), Run::default());
    resumed.scan(&reply[..usize::from(cut).min(reply.len())]);
    let outcome = whole.scan(&reply);
    assert_eq!((&resumed.scan(&reply), resumed.size()), (&outcome, whole.size()));
    if outcome != Scan::Complete {
        return false;
    }
    let batch = decode(&layout, &mut whole, &reply);
    assert_eq!(decode(&layout, &mut resumed, &reply), batch);
    let Some(batch) = batch else { return false };
    let words: Vec<usize> =
        batch.as_chunks().0.iter().take(4 + columns.len()).map(|word| u32::from_le_bytes(*word) as usize).collect();
    assert_eq!(words[3], batch.len());
    for &[validity, offsets, values, end, _] in words[4..].as_chunks().0 {
        assert!(
            values <= end && end <= offsets && offsets <= validity && validity + words[0].div_ceil(8) <= batch.len()
        );
    }
    words[0] > 0
}

/// Random bytes are seldom a TUPLE, so half of the cases get their headers here.
fn as_tuples(data: &[u8], size: usize) -> Vec<u8> {
    let mut reply = Vec::new();
    for row in data.chunks_exact(size) {
        reply.extend([0, 14, 0, 0, 0, 0, 0, size as u8]);
        reply.extend(row);
        reply.resize(reply.len() + size % 2, 0);
    }
    reply.extend([0, 12]);
    reply
}
