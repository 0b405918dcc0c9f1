//! Sparse Cholesky factors of a graph's adjacency plus a diagonal.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Mat, Par, Side};

use super::sparse::Adjacency;
use super::{Matrix, memory};

/// The most entries a factor may have. At this size it takes 1.6 GB and up to a minute.
const MAX_ENTRIES: usize = 200_000_000;
/// The first sample from which a factor's size is judged.
const SAMPLE_VERTICES: usize = 30_000;

/// The ordering and pattern of the factor, and its latest values.
pub(crate) struct Cholesky {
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
pub(super) fn factor_upper(
    symbolic: &SymbolicCholesky<usize>,
    upper: SparseColMatRef<usize, f64>,
    factor: &mut [f64],
) -> bool {
    let mut scratch = MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
    let (stack, unregularized) = (MemStack::new(&mut scratch), Default::default());
    symbolic
        .factorize_numeric_llt(factor, upper, Side::Upper, unregularized, Par::Seq, stack, Default::default())
        .is_ok()
}

impl Cholesky {
    /// Orders the graph and sizes its factor. `None` if the factor would be too large.
    pub(crate) fn analyse(graph: &Adjacency) -> Option<Self> {
        // Ordering a large expander takes minutes only to say no, and a part of it says so sooner. A narrow
        // breadth-first search shows small separators, and then there is no need to ask.
        if graph.size() > 2 * SAMPLE_VERTICES {
            let (components, widest_level) = graph.components();
            let (order, mut sample) = (components.concat(), SAMPLE_VERTICES);
            while widest_level.pow(2) > MAX_ENTRIES && 2 * sample <= order.len() {
                // A factor grows about as the square of an expander's size.
                let entries = Self::order(&graph.induced(&order[..sample]))?.symbolic.len_val() as f64;
                let share = sample as f64 / order.len() as f64;
                if entries > 200.0 * sample as f64 && entries / share.powi(2) > MAX_ENTRIES as f64 {
                    return None;
                }
                sample *= 2;
            }
        }
        Self::order(graph)
    }

    fn order(graph: &Adjacency) -> Option<Self> {
        let size = graph.size();
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        for j in 0..size {
            for (i, value) in graph.neighbours(j).take_while(|&(i, _)| i < j).chain([(j, 0.0)]) {
                rows.push(i);
                values.push(value);
            }
            starts.push(rows.len());
        }
        let upper = sprs::CsMat::new_csc((size, size), starts, rows, values);
        let symbolic =
            factorize_symbolic_cholesky(pattern(&upper), Side::Upper, Default::default(), Default::default()).ok()?;
        let entries = symbolic.len_val();
        let fits =
            entries < MAX_ENTRIES / 10 || (entries <= MAX_ENTRIES && 24.0 * entries as f64 <= memory::capacity());
        fits.then_some(Self { symbolic, upper, factor: Vec::new() })
    }

    /// Factors the adjacency plus `diagonal + shift`, and says whether it is positive definite.
    pub(crate) fn factor(&mut self, diagonal: &[f64], shift: f64) -> bool {
        for (j, value) in diagonal.iter().enumerate() {
            let last = self.upper.indptr().index(j + 1) - 1;
            self.upper.data_mut()[last] = value + shift;
        }
        self.factor.resize(self.symbolic.len_val(), 0.0);
        factor_upper(&self.symbolic, SparseColMatRef::new(pattern(&self.upper), self.upper.data()), &mut self.factor)
    }

    /// A bound on the sum of the entries of `|LLᵀ − A|`, after a successful [`factor`](Self::factor).
    /// Entry by entry that error is at most `γ |L||Lᵀ|`, with `γ` about `n + 1` roundings.
    pub(crate) fn backward_error(&self) -> f64 {
        let squared_norm = |column: &[f64]| column.iter().map(|value| value.abs()).sum::<f64>().powi(2);
        let total: f64 = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(symbolic) => {
                symbolic.col_ptr().windows(2).map(|bounds| squared_norm(&self.factor[bounds[0]..bounds[1]])).sum()
            }
            SymbolicCholeskyRaw::Supernodal(symbolic) => {
                let factor = SupernodalLltRef::new(symbolic, &self.factor);
                let panels = (0..symbolic.n_supernodes()).map(|s| factor.supernode(s).val());
                let lower_columns = panels.flat_map(|panel| (0..panel.ncols()).map(move |j| panel.col(j).get(j..)));
                lower_columns.map(|column| column.norm_l1().powi(2)).sum()
            }
        };
        // EPSILON is two roundings, which also covers this sum and divisions done by reciprocal.
        (self.upper.rows() + 4) as f64 * f64::EPSILON * total
    }

    /// The latest factored matrix's inverse times `right`.
    pub(crate) fn solve(&self, right: &Matrix) -> Matrix {
        let mut columns = Mat::from_fn(right.rows(), right.cols(), |i, j| right[(i, j)]);
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(right.cols(), Par::Seq));
        let factor = LltRef::new(&self.symbolic, &self.factor);
        factor.solve_in_place_with_conj(Conj::No, columns.as_mut(), Par::Seq, MemStack::new(&mut scratch));
        Matrix::from_fn(right.rows(), right.cols(), |i, j| columns[(i, j)])
    }
}
