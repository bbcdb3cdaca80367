//! The Mersenne Twister MT19937, seeded and drawn from as Python's `random.Random` does it. The published
//! figures were measured on documents with those numbers.

const WORDS: usize = 624;

pub struct Twister {
    state: [u32; WORDS],
    /// The index of the word that the next draw replaces.
    next: usize,
}

impl Twister {
    /// This is the algorithm's `init_by_array`, for a key of one word.
    pub fn new(seed: u32) -> Self {
        let spread = |word: u32, factor: u32| (word ^ (word >> 30)).wrapping_mul(factor);
        let mut state = [19_650_218; WORDS];
        for index in 1..WORDS {
            state[index] = spread(state[index - 1], 1_812_433_253).wrapping_add(index as u32);
        }
        // Two passes go round the words from 1 on. The first mixes the seed in.
        for (step, index) in (1..WORDS).cycle().take(2 * WORDS - 1).enumerate() {
            state[index] = if step < WORDS {
                (state[index] ^ spread(state[index - 1], 1_664_525)).wrapping_add(seed)
            } else {
                (state[index] ^ spread(state[index - 1], 1_566_083_941)).wrapping_sub(index as u32)
            };
            if index == WORDS - 1 {
                state[0] = state[index];
            }
        }
        state[0] = 1 << 31;
        Self { state, next: 0 }
    }

    fn word(&mut self) -> u32 {
        let ahead = |distance: usize| self.state[(self.next + distance) % WORDS];
        let joined = (ahead(0) & 0x8000_0000) | (ahead(1) & 0x7fff_ffff);
        let mut word = ahead(397) ^ (joined >> 1) ^ ((joined & 1) * 0x9908_b0df);
        self.state[self.next] = word;
        self.next = (self.next + 1) % WORDS;
        word ^= word >> 11;
        word ^= (word << 7) & 0x9d2c_5680;
        word ^= (word << 15) & 0xefc6_0000;
        word ^ (word >> 18)
    }

    /// Draws a number of 1 to 64 bits. The low word is drawn first.
    pub fn bits(&mut self, count: u32) -> u64 {
        let first = u64::from(self.word());
        if count <= 32 { first >> (32 - count) } else { first | (self.bits(count - 32) << 32) }
    }

    /// Draws until a number is below `bound`, so that all such numbers are equally likely.
    pub fn below(&mut self, bound: usize) -> usize {
        loop {
            let number = self.bits(bound.ilog2() + 1) as usize;
            if number < bound {
                return number;
            }
        }
    }
}
