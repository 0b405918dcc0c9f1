//! The lagged subtractive generator of Knuth's Stanford GraphBase, from which the Gset graphs were drawn.

const MASK: u32 = (1 << 31) - 1;

pub(super) struct GraphBaseRandom {
    cells: [u32; 55],
    /// How many cells are yet to be handed out, from the top down.
    unused: usize,
}

impl GraphBaseRandom {
    pub(super) fn new(seed: u32) -> Self {
        let mut cells = [0; 55];
        let mut mixer = seed & MASK;
        let mut previous = seed & MASK;
        let mut next = 1_u32;
        cells[54] = previous;
        for position in (1..55).map(|step| step * 21 % 55) {
            cells[position - 1] = next;
            mixer = mixer >> 1 | (mixer & 1) << 30;
            (previous, next) = (next, previous.wrapping_sub(next).wrapping_sub(mixer) & MASK);
        }
        let mut random = Self { cells, unused: 54 };
        (0..5).for_each(|_| random.refill());
        random
    }

    fn refill(&mut self) {
        for i in 0..55 {
            self.cells[i] = self.cells[i].wrapping_sub(self.cells[(i + 31) % 55]) & MASK;
        }
    }

    fn draw(&mut self) -> usize {
        if self.unused == 0 {
            self.refill();
            self.unused = 55;
        }
        self.unused -= 1;
        self.cells[self.unused] as usize
    }

    /// A uniform integer below `bound`.
    pub(super) fn below(&mut self, bound: usize) -> usize {
        loop {
            let value = self.draw();
            if value < (1 << 31) / bound * bound {
                return value % bound;
            }
        }
    }
}
