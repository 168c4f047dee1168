//! Reads the fields of a line from left to right. Nothing here allocates or panics.
//!
//! A call costs more than most fields do, so the methods are always inlined.

/// The part of a line that is yet to be read. Each method first passes over blanks.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    pub fn new(line: &'a [u8]) -> Self {
        Self(line)
    }

    pub fn remainder(&self) -> &'a [u8] {
        self.0
    }

    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        while let [b' ' | b'\t', rest @ ..] = self.0 {
            self.0 = rest;
        }
        self.0.first().copied()
    }

    /// Passes `text` if it comes next.
    #[inline(always)]
    pub fn eat<const N: usize>(&mut self, text: &[u8; N]) -> bool {
        self.peek();
        self.0.strip_prefix(text).map(|rest| self.0 = rest).is_some()
    }

    /// Passes `text`, which must come next.
    #[inline(always)]
    pub fn after<const N: usize>(&mut self, text: &[u8; N]) -> Option<&mut Self> {
        self.eat(text).then_some(self)
    }

    /// Passes everything up to and including `byte`.
    pub fn skip_past(&mut self, byte: u8) -> Option<()> {
        self.0 = &self.0[memchr::memchr(byte, self.0)? + 1..];
        Some(())
    }

    /// Everything up to the next blank; empty at the end of the line.
    #[inline(always)]
    pub fn word(&mut self) -> &'a [u8] {
        self.peek();
        let length = self.0.iter().position(|&byte| byte <= b' ').unwrap_or(self.0.len());
        let (word, rest) = self.0.split_at(length);
        self.0 = rest;
        word
    }

    #[inline(always)]
    pub fn unsigned(&mut self) -> Option<u32> {
        self.peek();
        self.digits()?.try_into().ok()
    }

    /// The bits of a 32-bit value, which may be printed as signed.
    #[inline(always)]
    pub fn bits(&mut self) -> Option<u32> {
        if self.eat(b"-") {
            let magnitude = self.digits().filter(|&magnitude| magnitude <= 1 << 31)?;
            Some((magnitude as u32).wrapping_neg())
        } else {
            self.unsigned()
        }
    }

    #[inline(always)]
    pub fn hexadecimal(&mut self) -> Option<u32> {
        self.peek();
        let (mut value, mut length) = (0_u32, 0);
        while let Some(digit) = self.0.get(length).and_then(|&byte| char::from(byte).to_digit(16)) {
            value = value << 4 | digit;
            length += 1;
        }
        self.0 = &self.0[length..];
        (1..=8).contains(&length).then_some(value)
    }

    /// A decimal fraction times ten to the power of `places`, rounded down and saturating.
    #[inline(always)]
    pub fn scaled(&mut self, mut places: u32) -> Option<u64> {
        self.peek();
        let whole = self.digits()?.saturating_mul(10_u64.pow(places));
        let mut fraction = 0;
        if let [b'.', rest @ ..] = self.0 {
            self.0 = rest;
            while let [digit @ b'0'..=b'9', rest @ ..] = self.0 {
                if places > 0 {
                    fraction = fraction * 10 + u64::from(digit - b'0');
                    places -= 1;
                }
                self.0 = rest;
            }
        }
        Some(whole.saturating_add(fraction * 10_u64.pow(places)))
    }

    /// Up to 19 digits, which cannot overflow.
    #[inline(always)]
    fn digits(&mut self) -> Option<u64> {
        let (mut value, mut length) = (0_u64, 0);
        while let Some(digit @ b'0'..=b'9') = self.0.get(length) {
            value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            length += 1;
        }
        self.0 = &self.0[length..];
        (1..=19).contains(&length).then_some(value)
    }
}

#[cfg(test)]
mod tests {
    use super::Cursor;

    #[test]
    fn a_32_bit_value_may_be_signed_but_not_larger() {
        let bits = |text: &str| Cursor::new(text.as_bytes()).bits();
        assert_eq!(bits(" -1]"), Some(u32::MAX));
        assert_eq!(bits("4294967295"), Some(u32::MAX));
        assert_eq!(bits("-2147483648"), Some(1 << 31));
        for bad in ["4294967296", "-2147483649", "18446744073709551617", "- 1", "x", ""] {
            assert_eq!(bits(bad), None, "{bad}");
        }
    }

    #[test]
    fn fractions_are_exact_at_any_length() {
        let nanos = |text: &str| Cursor::new(text.as_bytes()).scaled(9);
        assert_eq!(nanos("1.330299482"), Some(1_330_299_482));
        assert_eq!(nanos("2.5"), Some(2_500_000_000));
        assert_eq!(nanos("7"), Some(7_000_000_000));
        assert_eq!(nanos("0.0000000019999"), Some(1));
        assert_eq!(nanos("99999999999.9"), Some(u64::MAX));
    }
}
