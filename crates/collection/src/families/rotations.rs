//! Rotation averaging: `min −Σ ⟨Zᵢⱼ, RᵢRⱼᵀ⟩` over the edges of a graph, with noisy relative rotations `Zᵢⱼ` (Eriksson, Olsson,
//! Kahl and Chin 2018). A `side` gives a cubic lattice that wraps round, and `chords` a ring with so many more edges. The start
//! chains the measurements along a spanning tree, since from a random one every solver ends in a twisted minimum.

use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{Rng, RngExt, gaussian, seeded};
use rdrsom_core::linalg::simd::vectorized;
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::manifold::{Manifold, StiefelStack};
use rdrsom_core::solver::Preconditioner;
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::input::g2o::rotation_of;
use rdrsom_problems::linalg::factored::Factored;

use crate::bounds::{deficit, dual_bound, polished};
use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::kernels::sparse;
use crate::model::{Model, Shared};
use crate::protocol::Reference;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "rotations",
    summary: "Rotation averaging, on many copies of SO(3)",
    cases: [
        ["side=5", "n=200 chords=10"],
        ["side=11", "n=2000 chords=100"],
        ["side=23", "n=20000 chords=1000"],
    ],
    arrays: &["400 side side side", "200 n", "200 chords"],
    build,
};

/// The deviation of a measurement's error about each axis, in radians.
const NOISE: f64 = 0.05;

/// A 3 by 3 matrix with padded rows, as a point holds it.
type Block = [[f64; 4]; 3];

struct Rotations {
    manifold: StiefelStack,
    /// For each edge from `i` to `j`, `Zᵢⱼ`; the edge back holds its transpose.
    measured: Adjacency<Block>,
}

fn blocks_of(x: &Matrix) -> &[Block] {
    x.padded().as_chunks().0.as_chunks().0
}

fn transpose(a: &Block) -> Block {
    std::array::from_fn(|i| [a[0][i], a[1][i], a[2][i], 0.0])
}

/// `sum + scale · ab`.
#[inline(always)]
fn multiply_add(mut sum: Block, scale: f64, a: &Block, b: &Block) -> Block {
    for (sum, factors) in sum.iter_mut().zip(a) {
        for j in 0..4 {
            sum[j] += scale * (factors[0] * b[0][j] + factors[1] * b[1][j] + factors[2] * b[2][j]);
        }
    }
    sum
}

fn times(a: &Block, b: &Block) -> Block {
    multiply_add(Block::default(), 1.0, a, b)
}

fn stacked(blocks: &[Block]) -> Matrix {
    Matrix::from_fn(3 * blocks.len(), 3, |i, j| blocks[i / 3][i % 3][j])
}

/// The rotation of the quaternion `(w, x, y, z)`, whose last three parts are Gaussian with this deviation.
fn random_rotation(w: f64, deviation: f64, rng: &mut Rng) -> Block {
    let [x, y, z] = [(); 3].map(|()| deviation * gaussian(rng));
    blocks_of(&rotation_of([x, y, z, w]))[0]
}

impl Rotations {
    /// Breadth first from a root that the seed picks.
    fn chained_start(&self, seed: u64) -> Matrix {
        let mut found = vec![None; self.measured.size()];
        let root = seeded(seed).random_range(0..found.len() as u64) as usize;
        let mut queue =
            std::collections::VecDeque::from([(root, blocks_of(&Matrix::identity(3))[0])]);
        while let Some((i, rotation)) = queue.pop_front() {
            if found[i].is_none() {
                found[i] = Some(rotation);
                queue.extend(
                    self.measured
                        .neighbours(i)
                        .map(|(j, z)| (j, times(&transpose(&z), &rotation))),
                );
            }
        }
        stacked(&found.into_iter().flatten().collect::<Vec<_>>())
    }

    /// The entries of every `Zᵢⱼ` with `i < j`, at their places in a matrix of blocks.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        self.measured.edges().flat_map(|(i, j, z)| {
            (0..9).map(move |k| (3 * i + k / 3, 3 * j + k % 3, z[k / 3][k % 3]))
        })
    }
}

/// The cost is `tr RᵀCR` with `C = −Z/2`, and the slack is `C` less the blocks `sym((CR)ᵢRᵢᵀ)`.
fn reference(model: &Shared<Rotations>, truth: Matrix) -> Reference {
    let point = polished(model, truth.clone());
    let mut image = truth;
    model.0.hessian(&point.x, &[], &point.x, &mut image);
    let multipliers: Vec<Block> = blocks_of(&image)
        .iter()
        .zip(blocks_of(&point.x))
        .map(|(image, own)| times(image, &transpose(own)))
        .collect();
    let within =
        |i: usize, a: usize, b: usize| -0.25 * (multipliers[i][a][b] + multipliers[i][b][a]);
    let own = (0..multipliers.len()).flat_map(|i| {
        [(0, 1), (0, 2), (1, 2)].map(|(a, b)| (3 * i + a, 3 * i + b, within(i, a, b)))
    });
    let slack = Adjacency::from_edges(
        image.rows(),
        model
            .0
            .entries()
            .map(|(i, j, z)| (i, j, -0.5 * z))
            .chain(own),
    );
    let diagonal: Vec<f64> = (0..image.rows())
        .map(|k| within(k / 3, k % 3, k % 3))
        .collect();
    dual_bound(point.cost, image.rows() as f64, deficit(&slack, &diagonal))
}

impl Model for Rotations {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        let pass =
            TiledLoop::over_rows(self.measured.size(), 12).costing(2 * self.measured.mean_degree());
        pass.run([product.padded_mut()], &mut [], |nodes, [tile], _| {
            vectorized!(|_simd| {
                for (i, out) in nodes.zip(tile.as_chunks_mut::<4>().0.as_chunks_mut::<3>().0) {
                    let (others, measured) = self.measured.row(i);
                    let mut sum = Block::default();
                    for (&j, z) in others.iter().zip(measured) {
                        sum = multiply_add(sum, -1.0, z, &blocks_of(v)[j as usize]);
                    }
                    *out = sum;
                }
            });
        });
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![(
            "Z",
            Data::Sparse(sparse(
                (3 * self.measured.size(), 3 * self.measured.size()),
                self.entries(),
            )),
        )]
    }
}

/// The inverse of the graph's Laplacian, on the three angles by which each rotation turns.
fn preconditioner(measured: &Adjacency<Block>) -> Result<impl Preconditioner + use<>> {
    const AXES: [(usize, usize); 3] = [(0, 1), (0, 2), (1, 2)];
    // A turn of all the rotations at once costs nothing.
    const SHIFT: f64 = 1e-9;
    let n = measured.size();
    let links = measured
        .edges()
        .flat_map(|(i, j, _)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    let factor = Factored::new(n, links.chain((0..n).map(|i| (i, i, SHIFT))))?;
    Ok(move |x: &Matrix, v: &Matrix, result: &mut Matrix| {
        let turns: Vec<Block> = blocks_of(x)
            .iter()
            .zip(blocks_of(v))
            .map(|(x, v)| times(&transpose(x), v))
            .collect();
        let mut torques = Matrix::from_fn(n, 3, |i, axis| {
            let (a, b) = AXES[axis];
            turns[i][a][b]
        });
        // A gradient has no net torque, but a transported one has, and the shift's inverse would blow it up.
        for mut about_axis in torques.view_mut().columns_mut() {
            about_axis -= about_axis.sum() / n as f64;
        }
        let angles = factor.solve(&torques);
        let blocks = result
            .padded_mut()
            .as_chunks_mut::<4>()
            .0
            .as_chunks_mut::<3>()
            .0;
        for (i, (out, rotation)) in blocks.iter_mut().zip(blocks_of(x)).enumerate() {
            let mut turn = Block::default();
            for ((a, b), &angle) in AXES.into_iter().zip(angles.row(i)) {
                turn[a][b] = angle;
                turn[b][a] = -angle;
            }
            *out = times(rotation, &turn);
        }
    })
}

/// The number of nodes, and each edge with its lesser end first.
fn graph(
    case: &Case,
    rng: &mut Rng,
) -> Result<(usize, std::collections::BTreeSet<(usize, usize)>)> {
    let ordered = |(i, j): (usize, usize)| (i != j).then(|| (i.min(j), i.max(j)));
    if let Ok(side) = case.count("side") {
        let next = |i: usize, step: usize| (i, i - i % (side * step) + (i + step) % (side * step));
        let edges = (0..side.pow(3)).flat_map(|i| [1, side, side * side].map(|step| next(i, step)));
        return Ok((side.pow(3), edges.filter_map(ordered).collect()));
    }
    let n = case.count("n")?;
    let mut node = || rng.random_range(0..n as u64) as usize;
    let chords = (0..case.count("chords")?).map(|_| (node(), node()));
    Ok((
        n,
        (0..n)
            .map(|i| (i, (i + 1) % n))
            .chain(chords)
            .filter_map(ordered)
            .collect(),
    ))
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let (n, edges) = graph(case, rng)?;
    let truth: Vec<Block> = (0..n)
        .map(|_| random_rotation(gaussian(rng), 1.0, rng))
        .collect();
    let measure = |(i, j): (usize, usize)| {
        (
            i,
            j,
            times(
                &random_rotation(1.0, 0.5 * NOISE, rng),
                &times(&truth[i], &transpose(&truth[j])),
            ),
        )
    };
    let edges: Vec<_> = edges.into_iter().map(measure).collect();
    let mut measured = Adjacency::from_edges(n, edges.into_iter());
    measured.update(|i, j, z| *z = if i < j { *z } else { transpose(z) });
    let model = Shared::new(Rotations {
        manifold: StiefelStack::rotations(n, 3)?,
        measured,
    });
    let for_start = model.clone();
    let truth = stacked(&truth);
    let mut instance = model
        .instance()
        .with_start(move |seed| for_start.0.chained_start(seed));
    // On the lattice the factor costs more than it saves.
    if case.count("side").is_err() {
        let model = model.clone();
        instance = instance.with_preconditioner(move |_| preconditioner(&model.0.measured));
    }
    Ok(instance.with_reference(move || reference(&model, truth.clone())))
}
