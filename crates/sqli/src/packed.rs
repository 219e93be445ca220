//! The base-100 numbers of DECIMAL, MONEY, DATETIME and INTERVAL.

/// Two ASCII digits for each number below 100.
pub(crate) const PAIRS: [[u8; 2]; 256] = {
    let mut pairs = [[b'0'; 2]; 256];
    let mut n = 0;
    while n < 100 {
        pairs[n] = [b'0' + n as u8 / 10, b'0' + n as u8 % 10];
        n += 1;
    }
    pairs
};

/// 0.g1 g2 … × 100^exponent. Neither the first nor the last group is zero.
pub(crate) struct Packed<'a> {
    pub negative: bool,
    pub exponent: i32,
    stored: &'a [u8],
}

impl<'a> Packed<'a> {
    /// The outer `None` declines the bytes; the inner one is NULL.
    #[inline(always)]
    pub fn read(bytes: &'a [u8]) -> Option<Option<Self>> {
        let (&header, mut stored) = bytes.split_first()?;
        while let [rest @ .., 0] = stored {
            stored = rest;
        }
        if stored.is_empty() {
            return Some((header != 0).then_some(Self { negative: false, exponent: 0, stored }));
        }
        if stored.iter().any(|group| *group > 99) {
            return None;
        }
        let negative = header < 0x80;
        let exponent = if negative { 63 - i32::from(header) } else { i32::from(header) - 192 };
        let mut value = Self { negative, exponent, stored };
        while value.group(0) == 0 {
            value.stored = &value.stored[1..];
            value.exponent -= 1;
        }
        Some(Some(value))
    }

    pub fn count(&self) -> i32 {
        self.stored.len() as i32
    }

    /// The group at an index, which is zero outside those that are stored.
    #[inline(always)]
    pub fn group(&self, index: i32) -> u8 {
        match self.stored.get(index as usize) {
            None => 0,
            Some(&byte) if self.negative => (if index + 1 == self.count() { 100u8 } else { 99 }).wrapping_sub(byte),
            Some(&byte) => byte,
        }
    }

    /// Digits after the point, up to the last that is not zero.
    #[inline(always)]
    fn decimals(&self) -> i32 {
        let groups = self.count() - self.exponent;
        if groups > 0 { 2 * groups - i32::from(self.group(self.count() - 1).is_multiple_of(10)) } else { 0 }
    }

    /// Appends plain notation with at least `scale` decimals.
    #[inline(always)]
    pub fn write_text(&self, scale: u8, out: &mut Vec<u8>) {
        if self.negative {
            out.push(b'-');
        }
        match if self.exponent > 0 { self.group(0) } else { 0 } {
            first @ 0..10 => out.push(b'0' + first),
            first => out.extend_from_slice(&PAIRS[usize::from(first)]),
        }
        for index in 1..self.exponent {
            out.extend_from_slice(&PAIRS[usize::from(self.group(index))]);
        }
        let decimals = self.decimals().max(i32::from(scale));
        if decimals > 0 {
            out.push(b'.');
            for index in self.exponent..self.exponent + (decimals + 1) / 2 {
                out.extend_from_slice(&PAIRS[usize::from(self.group(index))]);
            }
            out.truncate(out.len() - (decimals & 1) as usize);
        }
    }

    /// The value times 10^`scale`; `None` if that is no whole number of at most `precision` digits.
    #[inline(always)]
    pub fn scaled(&self, precision: u8, scale: u8) -> Option<i128> {
        let digits = 2 * self.exponent - i32::from(self.group(0) < 10) + i32::from(scale);
        if self.count() > 0 && (digits > i32::from(precision.min(36)) || self.decimals() > i32::from(scale)) {
            return None;
        }
        let groups = (0..self.exponent + (i32::from(scale) + 1) / 2).map(|index| self.group(index));
        // 128-bit arithmetic costs several times as much, and most columns do not need it.
        let magnitude = if digits <= 18 {
            let sum = groups.fold(0u64, |sum, group| sum * 100 + u64::from(group));
            i128::from(if scale & 1 == 1 { sum / 10 } else { sum })
        } else {
            let sum = groups.fold(0i128, |sum, group| sum * 100 + i128::from(group));
            if scale & 1 == 1 { sum / 10 } else { sum }
        };
        Some(if self.negative { -magnitude } else { magnitude })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_spelled_and_scaled_by_their_column() {
        let cases: [(&[u8], u8, &str, i128); 5] = [
            (&[0xc2, 1, 23, 45, 0], 4, "123.4500", 1_234_500),
            (&[0x3d, 98, 76, 55, 0], 2, "-123.45", -12_345),
            (&[0x40, 90, 0], 3, "-0.001", -1),
            (&[0x80, 0, 0], 2, "0.00", 0),
            (&[0xc3, 0, 0, 7], 0, "7", 7),
        ];
        for (bytes, scale, text, scaled) in cases {
            let value = Packed::read(bytes).unwrap().unwrap();
            let mut out = Vec::new();
            value.write_text(scale, &mut out);
            assert_eq!((out.as_slice(), value.scaled(12, scale)), (text.as_bytes(), Some(scaled)));
        }
    }

    #[test]
    fn zero_bytes_are_null_and_a_group_above_99_is_declined() {
        assert!(Packed::read(&[0, 0, 0]).unwrap().is_none());
        assert!(Packed::read(&[0xc1, 100]).is_none());
        assert!(Packed::read(&[0x3e, 100]).is_none());
    }
}
