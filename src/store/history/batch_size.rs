//! How many objects to load at a time, so that a batch of large ones takes no more memory than one of small ones.

/// The bytes of statements that a batch should have.
const BYTES: usize = 1 << 20;
const MOST: usize = 500;

#[derive(Clone, Copy)]
pub struct AdaptiveBatchSize(usize);

impl Default for AdaptiveBatchSize {
    fn default() -> Self {
        Self(16)
    }
}

impl AdaptiveBatchSize {
    pub fn get(self) -> usize {
        self.0
    }

    /// Calls `load` with the objects a batch at a time. `load` returns how many bytes of statements the batch had.
    pub fn each<T, E>(
        &mut self,
        mut objects: &[T],
        mut load: impl FnMut(&[T]) -> Result<usize, E>,
    ) -> Result<(), E> {
        while !objects.is_empty() {
            let batch;
            (batch, objects) = objects.split_at(objects.len().min(self.0));
            self.adapt(batch.len(), load(batch)?);
        }
        Ok(())
    }

    /// Sizes the next batch on the assumption that its objects are as large as the last `objects`, which had `bytes` in
    /// all.
    pub fn adapt(&mut self, objects: usize, bytes: usize) {
        if objects > 0 {
            self.0 = (objects.saturating_mul(BYTES) / bytes.max(1)).clamp(1, MOST.min(self.0 * 8));
        }
    }
}
