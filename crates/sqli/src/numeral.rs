//! Integers and floats, spelled as JavaScript's `String` spells them.

use crate::packed::eight_digits;

const E8: u64 = 100_000_000;
const E16: u64 = E8 * E8;
const ZEROS: u128 = u128::from_le_bytes([b'0'; 16]);

/// Appends an integer. Below 10^16 neither its sign nor its length is a branch, as no processor predicts those.
#[inline(always)]
pub(crate) fn write_integer(value: i64, out: &mut Vec<u8>) {
    let magnitude = value.unsigned_abs();
    let sixteen = |n: u64| u128::from(eight_digits(n / E8)) | u128::from(eight_digits(n % E8)) << 64;
    let start = out.len();
    let first = start + usize::from(value < 0);
    out.extend_from_slice(&[b'-'; 24]);
    let digits = sixteen(if magnitude < E16 { magnitude } else { magnitude / E16 });
    let skipped = (digits.trailing_zeros() as usize / 8).min(15);
    out[first..first + 16].copy_from_slice(&((digits | ZEROS) >> (8 * skipped)).to_le_bytes());
    out.truncate(first + 16 - skipped);
    if magnitude >= E16 {
        out.extend_from_slice(&(sixteen(magnitude % E16) | ZEROS).to_le_bytes());
    }
}

/// Appends the fewest digits that read back as `value`; `None` if it is not finite.
#[inline(always)]
pub(crate) fn write_float(value: f64, out: &mut Vec<u8>) -> Option<()> {
    let mut buffer = zmij::Buffer::new();
    // In this range zmij and JavaScript both use plain notation, and differ only in the ".0" of a whole number.
    if (1e-4..1e15).contains(&value.abs()) {
        let text = buffer.format_finite(value).as_bytes();
        out.extend_from_slice(text.strip_suffix(b".0").unwrap_or(text));
    } else if value == 0.0 {
        out.push(b'0');
    } else if value.is_finite() {
        out.extend_from_slice(if value < 0.0 { b"-" } else { b"" });
        respell(buffer.format_finite(value.abs()), out)?;
    } else {
        return None;
    }
    Some(())
}

/// Appends a positive numeral in JavaScript's notation, which is plain from 10^-6 up to below 10^21.
fn respell(numeral: &str, out: &mut Vec<u8>) -> Option<()> {
    let (mantissa, exponent) = numeral.split_once('e').unwrap_or((numeral, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let all = [whole, fraction].concat();
    let significant = all.trim_start_matches('0');
    // The value is 0.digits × 10^point.
    let point = exponent.parse::<i64>().ok()? + significant.len() as i64 - fraction.len() as i64;
    let digits = significant.trim_end_matches('0').as_bytes();
    let pointed = |at: usize, out: &mut Vec<u8>| {
        out.extend_from_slice(&digits[..at.min(digits.len())]);
        if at < digits.len() {
            out.push(b'.');
            out.extend_from_slice(&digits[at..]);
        }
        out.resize(out.len() + at.saturating_sub(digits.len()), b'0');
    };
    match point {
        1..=21 => pointed(point as usize, out),
        -5..=0 => {
            out.extend_from_slice(&b"0.00000"[..(2 - point) as usize]);
            out.extend_from_slice(digits);
        }
        _ => {
            pointed(1, out);
            out.extend_from_slice(if point > 0 { b"e+" } else { b"e" });
            write_integer(point - 1, out);
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_of_every_length_agree_with_the_standard_library() {
        let near_powers = (0..19).flat_map(|n| [-1, 0, 1].map(|step| 10_i64.pow(n) + step));
        for value in near_powers.flat_map(|n| [n, -n]).chain([i64::MIN, i64::MAX]) {
            let mut out = b"x".to_vec();
            write_integer(value, &mut out);
            assert_eq!(out, format!("x{value}").as_bytes());
        }
    }

    #[test]
    fn floats_change_notation_where_javascript_does() {
        for (value, text) in [
            (-0.0, "0"),
            (100.0, "100"),
            (-0.5, "-0.5"),
            (0.0001, "0.0001"),
            (0.000_001_5, "0.0000015"),
            (-0.000_000_15, "-1.5e-7"),
            (999_999_999_999_999.9, "999999999999999.9"),
            (1_000_000_000_000_000.5, "1000000000000000.5"),
            (1.2e20, "120000000000000000000"),
            (1e21, "1e+21"),
            (5e-324, "5e-324"),
            (f64::MAX, "1.7976931348623157e+308"),
        ] {
            let mut out = Vec::new();
            write_float(value, &mut out).unwrap();
            assert_eq!(String::from_utf8(out).unwrap(), text);
        }
        assert_eq!(write_float(f64::NAN, &mut Vec::new()), None);
    }
}
