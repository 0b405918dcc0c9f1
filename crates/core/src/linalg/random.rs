//! Seeded random numbers that are the same on every platform.

pub use rand::RngExt;
use rand::SeedableRng;
use rand_distr::StandardNormal;

use super::Matrix;

pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

pub fn seeded(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

/// The generator for one of several independent uses of a seed.
pub fn substream(seed: u64, stream: usize) -> Rng {
    seeded(seeded(seed).random::<u64>().wrapping_add(stream as u64))
}

pub fn gaussian(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

pub fn gaussian_matrix(rows: usize, cols: usize, rng: &mut Rng) -> Matrix {
    Matrix::from_fn(rows, cols, |_, _| gaussian(rng))
}

/// Entries of 1 and −1, which are far cheaper to draw.
pub fn sign_matrix(rows: usize, cols: usize, rng: &mut Rng) -> Matrix {
    let mut matrix = Matrix::zeros(rows, cols);
    for i in 0..rows {
        for part in matrix.row_mut(i).chunks_mut(64) {
            let bits: u64 = rng.random();
            for (k, entry) in part.iter_mut().enumerate() {
                *entry = f64::from_bits(1f64.to_bits() | bits >> k << 63);
            }
        }
    }
    matrix
}
