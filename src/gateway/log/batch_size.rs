//! How many objects to load at a time, so that a batch of large ones takes no more memory than one of small ones.

/// The bytes of statements that a batch should have.
const BYTES: usize = 1 << 20;
const MOST: usize = 500;

#[derive(Clone, Copy)]
pub struct BatchSize(usize);

impl Default for BatchSize {
    fn default() -> Self {
        Self(16)
    }
}

impl BatchSize {
    pub fn get(self) -> usize {
        self.0
    }

    /// Takes the next objects to be like these, which had so many bytes together.
    pub fn adapt(&mut self, objects: usize, bytes: usize) {
        if objects > 0 {
            self.0 = (objects.saturating_mul(BYTES) / bytes.max(1)).clamp(1, MOST.min(self.0 * 8));
        }
    }
}
