//! Thomson's (1904) problem: `n` charges on the sphere, with the least `Σ 1/‖xᵢ − xⱼ‖`. From about 37 charges on it has local
//! minima. The published energies are those of the Cambridge Cluster Database (Wales and Ulker 2006).

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::small::split;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::simd::{Lanes, Vectors, ZERO, blocks, blocks_mut, vectorized};
use rdrsom_core::linalg::temporary::transposed;
use rdrsom_core::linalg::with_scratch;
use rdrsom_core::manifold::{Manifold, Oblique};
use rdrsom_core::{Matrix, Result};

use crate::family::Case;
use crate::instance::Instance;
use crate::model::{Model, instance};
use crate::protocol::{Protocol, Reference, ReferenceKind};
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "thomson",
    summary: "Charges that repel each other, on many spheres",
    cases: [["n=32", "n=100"], ["n=300", "n=1000"], ["n=1500", "n=3000"]],
    arrays: &["16 n"],
    build,
};

const PUBLISHED: [(usize, f64); 2] = [(32, 412.261274651), (100, 4448.350634331)];
/// Added to the squared distance of a pair that does not exist, so that it contributes nothing.
const FAR: f64 = 1e200;

/// The charges are dealt out in turn to so many tasks, which thus have equal work.
const SHARES: usize = 8;

type Lane = rdrsom_core::linalg::simd::Block;

struct Thomson {
    manifold: Oblique,
}

/// The differences of a row of `x` from eight of the `columns`.
#[inline(always)]
fn differences(simd: impl Vectors, own: &[f64], columns: &[&[Lane]; 3], block: usize) -> [Lane; 3] {
    [
        simd.sub(Lane::splat(own[0]), columns[0][block]),
        simd.sub(Lane::splat(own[1]), columns[1][block]),
        simd.sub(Lane::splat(own[2]), columns[2][block]),
    ]
}

#[inline(always)]
fn dots(simd: impl Vectors, a: &[Lane; 3], b: &[Lane; 3], start: Lane) -> Lane {
    simd.fma(
        a[0],
        b[0],
        simd.fma(a[1], b[1], simd.fma(a[2], b[2], start)),
    )
}

/// One over the lengths of charge `i`'s `differences` from a block of the `count` charges.
#[inline(always)]
fn closeness(
    simd: impl Vectors,
    differences: &[Lane; 3],
    i: usize,
    block: usize,
    count: usize,
) -> Lane {
    let is_whole = block != i / 8 && 8 * block + 8 <= count;
    let absent = if is_whole {
        ZERO
    } else {
        std::array::from_fn(|k| FAR * f64::from(8 * block + k == i || 8 * block + k >= count))
    };
    dots(simd, differences, differences, absent).inverse_sqrt(simd)
}

/// Adds the forces between charge `i` and those before it to the `gradient`'s columns, and returns their energy.
#[inline(always)]
fn add_pairs(
    simd: impl Vectors,
    (i, own): (usize, &[f64]),
    columns: &[&[Lane]; 3],
    gradient: &mut [&mut [Lane]; 3],
) -> f64 {
    let last = i / 8;
    let mut energy = ZERO;
    let mut force = [ZERO; 3];
    for block in 0..last + 1 {
        let apart = differences(simd, own, columns, block);
        let near = closeness(simd, &apart, i, block, i);
        let cube = near.times(simd, near).times(simd, near);
        energy = simd.add(energy, near);
        for (k, column) in gradient.iter_mut().enumerate() {
            force[k] = simd.fma(cube, apart[k], force[k]);
            column[block] = simd.fma(cube, apart[k], column[block]);
        }
    }
    for (column, force) in gradient.iter_mut().zip(force) {
        column[last][i % 8] -= simd.sum(force);
    }
    simd.sum(energy)
}

fn lanes(columns: &Matrix) -> [&[Lane]; 3] {
    [0, 1, 2].map(|k| blocks(columns.tile(&(k..k + 1))))
}

impl Model for Thomson {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) -> f64 {
        let columns = transposed(x);
        let stride = columns.stride();
        let columns = lanes(&columns);
        // The gradient's three columns, and then the energy.
        with_scratch(3 * stride + 1, |sums| {
            let pass = TiledLoop::over_tasks(SHARES, 2 * x.rows().pow(2) / SHARES);
            pass.run([], sums, |shares, [], sums| {
                let [first, second, third, energy] = split(sums, [stride, stride, stride, 1]);
                let mut forces = [first, second, third].map(blocks_mut);
                vectorized!(|simd| {
                    for share in shares {
                        for i in (share..x.rows()).step_by(SHARES) {
                            let own = x.padded().as_chunks::<4>().0[i];
                            energy[0] += add_pairs(simd, (i, &own), &columns, &mut forces);
                        }
                    }
                });
            });
            for (i, out) in gradient
                .padded_mut()
                .as_chunks_mut()
                .0
                .iter_mut()
                .enumerate()
            {
                *out = [sums[i], sums[stride + i], sums[2 * stride + i], 0.0];
            }
            sums[3 * stride]
        })
    }

    fn hessian(&self, x: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        let transposes = [x, v].map(transposed);
        let [of_x, of_v] = transposes.each_ref().map(|own| lanes(own));
        TiledLoop::over_rows(x.rows(), 4 * x.rows()).run(
            [product.padded_mut()],
            &mut [],
            |rows, [tile], _| {
                vectorized!(|simd| {
                    for (i, out) in rows.zip(tile.as_chunks_mut::<4>().0) {
                        let mut sums = [ZERO; 3];
                        for block in 0..of_x[0].len() {
                            let apart = differences(simd, x.row(i), &of_x, block);
                            let change = differences(simd, v.row(i), &of_v, block);
                            let near = closeness(simd, &apart, i, block, x.rows());
                            let square = near.times(simd, near);
                            let cube = square.times(simd, near);
                            let along = simd
                                .scale(-3.0, dots(simd, &apart, &change, ZERO))
                                .times(simd, square);
                            for k in 0..3 {
                                sums[k] =
                                    simd.fma(cube, simd.fma(along, apart[k], change[k]), sums[k]);
                            }
                        }
                        *out = [
                            -simd.sum(sums[0]),
                            -simd.sum(sums[1]),
                            -simd.sum(sums[2]),
                            0.0,
                        ];
                    }
                });
            },
        );
    }
}

fn build(case: &Case, _: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    ensure!(n > 4, "in {case}, n must be more than 4");
    let published = PUBLISHED.iter().find(|&&(count, _)| count == n);
    let reference = published.map_or(Reference::BEST_RUN, |&(_, energy)| {
        Reference::new(ReferenceKind::Published, energy)
    });
    let protocol = Protocol {
        has_local_minima: true,
        ..Protocol::default()
    };
    Ok(instance(Thomson {
        manifold: Oblique::new(n, 3),
    })
    .with_protocol(protocol)
    .with_reference(move || reference))
}
