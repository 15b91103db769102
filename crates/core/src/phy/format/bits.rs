//! Fields of any width in a string of bytes, high bit first.

#[derive(Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    /// The low `count` bits of `pending` are not in a byte yet.
    pending: u64,
    count: u32,
}

impl BitWriter {
    /// Appends the low `width` bits of `value`, which are at most 56.
    pub fn put(&mut self, value: u64, width: u32) {
        self.pending = self.pending << width | value & ((1 << width) - 1);
        self.count += width;
        while self.count >= 8 {
            self.count -= 8;
            self.bytes.push((self.pending >> self.count) as u8);
        }
    }

    /// Appends the exponential-Golomb code of order 0: `value + 1` in binary, after as many zeros as it has further digits.
    pub fn put_exp_golomb(&mut self, value: u64) {
        self.put(value + 1, 2 * (value + 1).ilog2() + 1);
    }

    /// Zeros fill the last byte.
    pub fn finish(mut self) -> Vec<u8> {
        self.put(0, (8 - self.count) % 8);
        self.bytes
    }
}

pub struct BitReader<'a> {
    bytes: &'a [u8],
    pending: u64,
    count: u32,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, pending: 0, count: 0 }
    }

    /// The next `width` bits, which are at most 56. `None` past the end.
    pub fn take(&mut self, width: u32) -> Option<u64> {
        while self.count < width {
            self.pending = self.pending << 8 | u64::from(*self.bytes.split_off_first()?);
            self.count += 8;
        }
        self.count -= width;
        Some(self.pending >> self.count & ((1 << width) - 1))
    }

    /// The next exponential-Golomb code of order 0. `None` past the end, or for a value of more than 16 bits.
    pub fn take_exp_golomb(&mut self) -> Option<u64> {
        let zeros = (0..16).find(|_| self.take(1) == Some(1))?;
        Some((1 << zeros | self.take(zeros)?) - 1)
    }

    /// The bytes that have not been begun.
    pub fn rest(&self) -> &'a [u8] {
        self.bytes
    }
}
