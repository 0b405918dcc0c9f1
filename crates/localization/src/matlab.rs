//! MATLAB's default random stream, from which the paper's networks were drawn.

use rand_mt::Mt;

const TAIL_START: f64 = 3.654_152_885_361_009;
const LAYER_AREA: f64 = 0.004_928_673_233_974_655;

pub(super) struct MatlabRandom {
    twister: Mt,
    /// The half-widths of the ziggurat's layers, from the top.
    edges: [f64; 257],
}

fn density(x: f64) -> f64 {
    (-0.5 * x * x).exp()
}

impl MatlabRandom {
    /// As in MATLAB, seed 0 stands for the default, 5489.
    pub(super) fn new(seed: u32) -> Self {
        let mut edges = [0.0; 257];
        edges[255] = TAIL_START;
        edges[256] = LAYER_AREA / density(TAIL_START);
        for i in (1..255).rev() {
            edges[i] = (-2.0 * (LAYER_AREA / edges[i + 1] + density(edges[i + 1])).ln()).sqrt();
        }
        Self {
            twister: Mt::new(if seed == 0 { 5489 } else { seed }),
            edges,
        }
    }

    pub(super) fn uniform(&mut self) -> f64 {
        let high = self.twister.next_u32() >> 5;
        let low = self.twister.next_u32() >> 6;
        (f64::from(high) * 2f64.powi(26) + f64::from(low)) / 2f64.powi(53)
    }

    pub(super) fn normal(&mut self) -> f64 {
        loop {
            let first = self.twister.next_u32();
            let second = self.twister.next_u32();
            let layer = (second >> 24) as usize + 1;
            let fraction = (f64::from(first >> 3) * 2f64.powi(24) + f64::from(second & 0xff_ffff))
                / 2f64.powi(52)
                - 1.0;
            let inner = self.edges[layer - 1];
            let outer = self.edges[layer];
            let x = fraction * outer;
            if x.abs() <= inner {
                return x;
            } else if layer == 256 {
                return self.tail().copysign(x);
            } else if density(outer) + self.uniform() * (density(inner) - density(outer))
                < density(x)
            {
                return x;
            }
        }
    }

    fn tail(&mut self) -> f64 {
        loop {
            let beyond = self.uniform().ln() / TAIL_START;
            if -2.0 * self.uniform().ln() > beyond * beyond {
                return TAIL_START - beyond;
            }
        }
    }
}
