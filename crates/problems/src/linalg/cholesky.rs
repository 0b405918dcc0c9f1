//! Sparse Cholesky factors of a graph's adjacency plus a diagonal, in the approximate minimum degree order (Amestoy,
//! Davis and Duff 1996), with a bound on their rounding error.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Mat, Par, Side};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::{Matrix, exact_sum, memory, parallel};

/// The most entries a factor may have. At this size it takes 1.6 GB and up to a minute.
const MAX_ENTRIES: usize = 200_000_000;
/// A factorisation of more multiplications than this uses all threads, on which its last digits then depend.
const THREADED_WORK: f64 = 2e10;
/// The same for a proof, which shows none of those digits.
const THREADED_PROOF: f64 = 1.5e8;
/// The least sample from which a factor's cost is judged.
const SAMPLE_VERTICES: usize = 2000;

/// The ordering and pattern of the factor, and its latest values.
pub struct Cholesky {
    symbolic: SymbolicCholesky<usize>,
    /// The upper triangle by columns, each ending with its diagonal entry.
    upper: sprs::CsMat<f64>,
    factor: Vec<f64>,
}

fn pattern(upper: &sprs::CsMat<f64>) -> SymbolicSparseColMatRef<'_, usize> {
    let starts = upper.indptr().into_raw_storage();
    SymbolicSparseColMatRef::new_checked(upper.rows(), upper.cols(), starts, None, upper.indices())
}

/// Factors a matrix given by its upper triangle, and says whether it is positive definite.
pub fn factor_upper(
    symbolic: &SymbolicCholesky<usize>,
    upper: SparseColMatRef<usize, f64>,
    factor: &mut [f64],
    threads: Par,
) -> bool {
    let mut scratch =
        MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(threads, Default::default()));
    let stack = MemStack::new(&mut scratch);
    symbolic
        .factorize_numeric_llt(
            factor,
            upper,
            Side::Upper,
            Default::default(),
            threads,
            stack,
            Default::default(),
        )
        .is_ok()
}

impl Cholesky {
    /// Orders the graph and sizes its factor. `None` if the factor would be too large, or if a part of the graph already
    /// shows that its [`work`](Self::work) would exceed `budget`.
    pub fn analyse(graph: &Adjacency, budget: f64) -> Option<Self> {
        // Ordering a large expander takes minutes, so growing balls of it are tried first. A narrow breadth-first search
        // shows small separators, and then there is no need.
        let (components, widest_level) = graph.components_and_widest_level();
        let order = components.concat();
        let budget = budget.min((2.0 * MAX_ENTRIES as f64).powf(1.5));
        let mut sample = SAMPLE_VERTICES.max(order.len() / 64);
        while (widest_level as f64).powi(3) / 6.0 > budget && 2 * sample <= order.len() {
            let work = Self::order(&graph.induced(&order[..sample]))?.work();
            // Once a ball has a dense core, the work grows at least as the square of its size.
            if work > 5e3 * sample as f64
                && work * (order.len() as f64 / sample as f64).powi(2) > budget
            {
                return None;
            }
            sample = 3 * sample / 2;
        }
        Self::order(graph)
    }

    fn order(graph: &Adjacency) -> Option<Self> {
        let size = graph.size();
        let mut starts = vec![0];
        let mut rows = Vec::new();
        let mut values = Vec::new();
        for j in 0..size {
            for (i, value) in graph
                .neighbours(j)
                .take_while(|&(i, _)| i < j)
                .chain([(j, 0.0)])
            {
                rows.push(i);
                values.push(value);
            }
            starts.push(rows.len());
        }
        let upper = sprs::CsMat::new_csc((size, size), starts, rows, values);
        let symbolic = factorize_symbolic_cholesky(
            pattern(&upper),
            Side::Upper,
            Default::default(),
            Default::default(),
        )
        .ok()?;
        let entries = symbolic.len_val();
        let fits = entries < MAX_ENTRIES / 10
            || (entries <= MAX_ENTRIES && 24.0 * entries as f64 <= memory::capacity());
        fits.then_some(Self {
            symbolic,
            upper,
            factor: Vec::new(),
        })
    }

    /// About how many multiplications a factorisation takes, counting its passes over memory too.
    pub fn work(&self) -> f64 {
        let arithmetic: f64 = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(symbolic) => symbolic
                .col_ptr()
                .windows(2)
                .map(|bounds| 10.0 * ((bounds[1] - bounds[0]) as f64).powi(2))
                .sum(),
            SymbolicCholeskyRaw::Supernodal(symbolic) => {
                let cubes = |s: usize| {
                    let below = symbolic.supernode(s).pattern().len();
                    let width = symbolic.supernode_end()[s] - symbolic.supernode_begin()[s];
                    ((below + width) as f64).powi(3) - (below as f64).powi(3)
                };
                (0..symbolic.n_supernodes()).map(cubes).sum::<f64>() / 6.0
            }
        };
        arithmetic + 100.0 * self.symbolic.len_val() as f64
    }

    /// Factors the adjacency plus `diagonal + shift`, and says whether it is positive definite.
    pub fn factor(&mut self, diagonal: &[f64], shift: f64) -> bool {
        self.factor_threaded_from(THREADED_WORK, diagonal, shift)
    }

    /// The [backward error](Self::backward_error), if the adjacency plus `diagonal` is positive definite.
    pub fn prove(&mut self, diagonal: &[f64]) -> Option<f64> {
        self.factor_threaded_from(THREADED_PROOF, diagonal, 0.0)
            .then(|| self.backward_error())
    }

    fn factor_threaded_from(&mut self, least_work: f64, diagonal: &[f64], shift: f64) -> bool {
        for (j, value) in diagonal.iter().enumerate() {
            let last = self.upper.indptr().index(j + 1) - 1;
            self.upper.data_mut()[last] = value + shift;
        }
        self.factor.resize(self.symbolic.len_val(), 0.0);
        let threads = if self.work() > least_work {
            Par::rayon(0)
        } else {
            Par::Seq
        };
        factor_upper(
            &self.symbolic,
            SparseColMatRef::new(pattern(&self.upper), self.upper.data()),
            &mut self.factor,
            threads,
        )
    }

    /// The sum of `measure` over the factor's columns, each from its diagonal down.
    fn sum_over_columns(&self, measure: impl Fn(&[f64]) -> f64) -> f64 {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(symbolic) => exact_sum(
                symbolic
                    .col_ptr()
                    .windows(2)
                    .map(|bounds| measure(&self.factor[bounds[0]..bounds[1]])),
            ),
            SymbolicCholeskyRaw::Supernodal(symbolic) => {
                exact_sum((0..symbolic.n_supernodes()).flat_map(|s| {
                    let height = symbolic.supernode_end()[s] - symbolic.supernode_begin()[s]
                        + symbolic.supernode(s).pattern().len();
                    let panel = &self.factor
                        [symbolic.col_ptr_for_val()[s]..symbolic.col_ptr_for_val()[s + 1]];
                    panel
                        .chunks_exact(height)
                        .enumerate()
                        .map(|(j, column)| measure(&column[j..]))
                }))
            }
        }
    }

    /// A bound on the sum of the entries of `|LLᵀ − A|`, after a successful [`factor`](Self::factor).
    /// Entry by entry that error is at most `γ |L||Lᵀ|`, with `γ` about `n + 1` roundings.
    fn backward_error(&self) -> f64 {
        let total = self
            .sum_over_columns(|column| column.iter().map(|value| value.abs()).sum::<f64>().powi(2));
        // EPSILON is two roundings, which also covers this sum and divisions done by reciprocal.
        let error = (self.upper.rows() + 4) as f64 * f64::EPSILON * total;
        // Rounded up to a few bits, so that the last digits of a threaded factor do not show.
        f64::from_bits(error.to_bits() | ((1 << 48) - 1))
    }

    /// The latest factored matrix's inverse times `right`.
    pub fn solve(&self, right: &Matrix) -> Matrix {
        // Fixed groups of columns, so that no digit depends on the thread count.
        const GROUP: usize = 16;
        let groups = parallel::map_tasks(right.cols().div_ceil(GROUP), |group| {
            let width = GROUP.min(right.cols() - GROUP * group);
            let mut columns =
                Mat::from_fn(right.rows(), width, |i, j| right[(i, GROUP * group + j)]);
            let mut scratch =
                MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(width, Par::Seq));
            let factor = LltRef::new(&self.symbolic, &self.factor);
            factor.solve_in_place_with_conj(
                Conj::No,
                columns.as_mut(),
                Par::Seq,
                MemStack::new(&mut scratch),
            );
            columns
        });
        Matrix::from_fn(right.rows(), right.cols(), |i, j| {
            groups[j / GROUP][(i, j % GROUP)]
        })
    }
}
