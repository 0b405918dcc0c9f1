//! Metropolis sweeps on 32 cuts of one graph at once, one per lane of 16-bit integers: the kernel of the cut search.
//!
//! Each row's weights are scaled to fit on their own. The rounding makes the chain slightly inexact, which a search
//! can bear, and integers make it the same on every processor.

use pulp::Simd;
use rdrsom_core::linalg::random::{Rng, RngExt};
use rdrsom_core::linalg::simd::vectorized;
use rdrsom_core::linalg::sparse::Adjacency;

pub(crate) const LANES: usize = 32;
/// The sum of a row's scaled weights.
const ROW_TOTAL: f64 = 16_000.0;
/// Exponential variates are stored in units of one part in this many, and so end at 8.
const VARIATE_UNIT: f64 = 8192.0;
const VARIATES: usize = 4096;

/// One vertex's side in each cut: 0 or −1.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Sides([i16; LANES]);

/// Random thresholds, which are too slow to draw afresh for each flip.
pub(crate) struct Variates(Vec<u16>);

impl Variates {
    pub(crate) fn new(rng: &mut Rng) -> Self {
        let variate = |_| (VARIATE_UNIT * rng.sample::<f64, _>(rand_distr::Exp1)) as u16;
        Self((0..VARIATES + LANES).map(variate).collect())
    }
}

#[derive(Clone, Copy)]
struct Row {
    /// The row's scale over that of the variates, and the same times the vertex's extra heat.
    factor: f32,
    extra: f32,
    /// The sum of the scaled weights.
    total: i16,
}

pub(crate) struct MetropolisChains {
    weights: Adjacency<i16>,
    rows: Vec<Row>,
    sides: Vec<Sides>,
}

/// In each lane, the sum of the weights of the neighbours whose side is −1.
#[inline(always)]
fn masked_sum<S: Simd>(
    simd: S,
    neighbours: impl Iterator<Item = (usize, i16)>,
    sides: &[Sides],
) -> [i16; LANES] {
    let mut sum = Sides([0; LANES]);
    for (j, weight) in neighbours {
        let masks = bytemuck::cast_slice::<_, S::i16s>(&sides[j].0);
        let weight = simd.splat_i16s(weight);
        for (sum, &mask) in bytemuck::cast_slice_mut::<_, S::i16s>(&mut sum.0)
            .iter_mut()
            .zip(masks)
        {
            *sum = simd.add_i16s(*sum, simd.and_i16s(mask, weight));
        }
    }
    sum.0
}

impl MetropolisChains {
    /// Temperatures will be in units of `unit`.
    pub(crate) fn new(graph: &Adjacency, unit: f64, side: impl Fn(usize, usize) -> bool) -> Self {
        let scale = |weights: &[f64]| {
            ROW_TOTAL
                / weights
                    .iter()
                    .map(|weight| weight.abs())
                    .sum::<f64>()
                    .max(1e-200)
        };
        let weights = graph.map_rows(|weights| {
            let scale = scale(weights);
            move |weight: f64| (weight * scale).round() as i16
        });
        let row = |i: usize| {
            let factor = scale(graph.weights_of(i)) * unit * 65536.0 / VARIATE_UNIT;
            let strength = graph
                .row(i)
                .1
                .iter()
                .map(|weight| weight * weight)
                .sum::<f64>()
                .sqrt()
                / unit;
            let extra = factor * (strength - 1.0);
            Row {
                factor: factor.min(1e30) as f32,
                extra: extra.clamp(-1e30, 1e30) as f32,
                total: weights.weights_of(i).iter().sum(),
            }
        };
        let sides = (0..graph.size())
            .map(|i| Sides(std::array::from_fn(|lane| -i16::from(side(i, lane)))))
            .collect();
        Self {
            rows: (0..graph.size()).map(row).collect(),
            weights,
            sides,
        }
    }

    /// Offers each vertex a flip in each cut. At a temperature of zero only gains and ties are taken. A vertex
    /// is hotter by `boost` for each unit by which its edges are heavier, so that hubs and leaves freeze together.
    pub(crate) fn sweep(
        &mut self,
        temperature: f64,
        boost: f64,
        variates: &Variates,
        rng: &mut Rng,
    ) {
        let mut state = rng.random::<u64>() | 1;
        let [temperature, boost] = [temperature as f32, boost as f32];
        vectorized!(|simd| {
            for (
                i,
                &Row {
                    factor,
                    extra,
                    total,
                },
            ) in self.rows.iter().enumerate()
            {
                // The weight of the edges to vertices on side −1.
                let opposite = masked_sum(simd, self.weights.neighbours(i), &self.sides);
                state = state.wrapping_mul(0xd134_2543_de82_ef95);
                let drawn = &variates.0[(state >> 52) as usize..][..LANES];
                // A light vertex saturates, and is then about as hot as its own weights.
                let heat = u32::from((factor * temperature + extra * boost) as u16);
                let own = &mut self.sides[i].0;
                for lane in 0..LANES {
                    let field = total.wrapping_sub(opposite[lane].wrapping_add(opposite[lane]));
                    let loss = own[lane].wrapping_sub(field ^ own[lane]);
                    let threshold = ((u32::from(drawn[lane]) * heat) >> 16) as u16;
                    own[lane] ^= -i16::from(loss <= threshold.min(i16::MAX as u16) as i16);
                }
            }
        });
    }

    /// Each cut's weight.
    pub(crate) fn weights(&self, graph: &Adjacency) -> [f64; LANES] {
        vectorized!(|_simd| {
            let mut totals = [0.0; LANES];
            for (i, own) in self.sides.iter().enumerate() {
                for (j, weight) in graph.neighbours(i) {
                    if j > i {
                        break;
                    }
                    let other = &self.sides[j];
                    for (lane, total) in totals.iter_mut().enumerate() {
                        *total += if own.0[lane] == other.0[lane] {
                            0.0
                        } else {
                            weight
                        };
                    }
                }
            }
            totals
        })
    }

    pub(crate) fn sides(&self, lane: usize) -> Vec<bool> {
        self.sides.iter().map(|sides| sides.0[lane] != 0).collect()
    }
}
