//! A supernodal Cholesky factor of the normal matrix, and its selected inverse (Takahashi, Fagan and Chen 1973).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par, Side};
use rdrsom_core::linalg::sparse::Adjacency;

use super::edge_block::{Ends, NormalMatrix, SelectedInverse};
use crate::geometry::vec3::Vec3;

/// An upper triangle by columns.
struct Pattern {
    starts: Vec<usize>,
    rows: Vec<usize>,
}

impl Pattern {
    fn from_columns<C: Iterator<Item = usize>>(columns: impl Iterator<Item = C>) -> Self {
        let mut pattern = Self {
            starts: vec![0],
            rows: Vec::new(),
        };
        for column in columns {
            pattern.rows.extend(column);
            pattern.starts.push(pattern.rows.len());
        }
        pattern
    }

    fn view(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let size = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(size, size, &self.starts, None, &self.rows)
    }
}

pub(super) struct Sparse {
    /// Each node's place in the elimination.
    places: Vec<usize>,
    /// The bars between free nodes, by places.
    graph: Adjacency<usize>,
    pattern: Pattern,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
}

fn earlier(graph: &Adjacency<usize>, j: usize) -> impl Iterator<Item = (usize, usize)> {
    graph.neighbours(j).take_while(move |&(i, _)| i < j)
}

impl Sparse {
    /// Orders the nodes. `None` if a factorisation would take more than `budget` multiplications.
    pub(super) fn analyse(nodes: usize, axes: usize, ends: &[Ends], budget: f64) -> Option<Self> {
        let inner = ends
            .iter()
            .zip(0..)
            .filter(|(ends, _)| ends[0].max(ends[1]) < nodes);
        let graph = Adjacency::from_edges(nodes, inner.map(|(&[i, j], bar)| (i, j, bar)));
        let by_nodes =
            Pattern::from_columns((0..nodes).map(|j| earlier(&graph, j).map(|(i, _)| i)));
        let mut order = vec![0; nodes];
        let mut places = vec![0; nodes];
        let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(nodes, by_nodes.rows.len()));
        let stack = MemStack::new(&mut scratch);
        let work = amd::order(
            &mut order,
            &mut places,
            by_nodes.view(),
            Default::default(),
            stack,
        )
        .ok()?;
        if work.n_mult_subs_ldl * axes.pow(3) as f64 > budget {
            return None;
        }
        let graph = graph.induced(&order);
        let pattern = Pattern::from_columns((0..nodes * axes).map(|column| {
            let above = earlier(&graph, column / axes).flat_map(|(i, _)| i * axes..(i + 1) * axes);
            above.chain(column / axes * axes..=column)
        }));
        let parameters = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        let symbolic = factorize_symbolic_cholesky(
            pattern.view(),
            Side::Upper,
            SymmetricOrdering::Identity,
            parameters,
        );
        let symbolic = symbolic
            .ok()
            .filter(|found| matches!(found.raw(), SymbolicCholeskyRaw::Supernodal(_)))?;
        Some(Self {
            places,
            graph,
            pattern,
            factor: vec![0.0; symbolic.len_val()],
            symbolic,
        })
    }

    pub(super) fn factor(&mut self, stiffness: NormalMatrix) -> bool {
        let axes = stiffness.axes;
        let mut values = vec![0.0; self.pattern.rows.len()];
        for (&j, block) in self.places.iter().zip(stiffness.diagonal()) {
            for b in 0..axes {
                let column = &mut values
                    [self.pattern.starts[j * axes + b]..self.pattern.starts[j * axes + b + 1]];
                let (above, own) = column.split_at_mut(column.len() - b - 1);
                own.copy_from_slice(&block.0[b].0[..=b]);
                for (entries, (_, bar)) in
                    above.chunks_exact_mut(axes).zip(self.graph.neighbours(j))
                {
                    entries
                        .iter_mut()
                        .enumerate()
                        .for_each(|(a, entry)| *entry = -stiffness.bars[bar].entry(a, b));
                }
            }
        }
        let matrix = SparseColMatRef::new(self.pattern.view(), &values);
        rdrsom_problems::linalg::cholesky::factor_upper(
            &self.symbolic,
            matrix,
            &mut self.factor,
            Par::Seq,
        )
    }

    pub(super) fn solve(&self, axes: usize, forces: &[Vec3]) -> Vec<Vec3> {
        let mut flat = vec![0.0; forces.len() * axes];
        for (&place, force) in self.places.iter().zip(forces) {
            flat[place * axes..][..axes].copy_from_slice(&force.0[..axes]);
        }
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let column = MatMut::from_column_major_slice_mut(&mut flat, forces.len() * axes, 1);
        let factor = LltRef::new(&self.symbolic, &self.factor);
        factor.solve_in_place_with_conj(Conj::No, column, Par::Seq, MemStack::new(&mut scratch));
        self.places
            .iter()
            .map(|place| Vec3::from_slice(&flat[place * axes..][..axes]))
            .collect()
    }

    /// Takahashi's recurrence. With a panel `[L₁; L₂]` and `Y = L₂L₁⁻¹`, the inverse's panel is
    /// `[(L₁L₁ᵀ)⁻¹ + YᵀZY; −ZY]`, where `Z` is the inverse on the rows of `L₂`, which later panels hold.
    pub(super) fn selected_inverse(&self, stiffness: NormalMatrix) -> SelectedInverse {
        let SymbolicCholeskyRaw::Supernodal(symbolic) = self.symbolic.raw() else {
            unreachable!("`analyse` keeps only supernodal factors");
        };
        let factor = SupernodalLltRef::new(symbolic, &self.factor);
        let offsets = symbolic.col_ptr_for_val();
        let columns = |s: usize| symbolic.supernode_begin()[s]..symbolic.supernode_end()[s];
        let owners: Vec<usize> = (0..symbolic.n_supernodes())
            .flat_map(|s| columns(s).map(move |_| s))
            .collect();
        let below = |s: usize| factor.supernode(s).pattern();
        let row_in = |s: usize, row: usize| match columns(s) {
            own if row < own.end => row - own.start,
            own => own.len() + below(s).partition_point(|&other| other < row),
        };
        let column_in = |s: usize, j: usize| {
            offsets[s] + (j - columns(s).start) * (columns(s).len() + below(s).len())
        };
        let mut inverse = vec![0.0; self.factor.len()];
        for s in (0..symbolic.n_supernodes()).rev() {
            let rows = below(s);
            let width = columns(s).len();
            let mut later = Mat::<f64>::zeros(rows.len(), rows.len());
            let mut positions = vec![0; rows.len()];
            for (b, &j) in rows.iter().enumerate() {
                if b == 0 || owners[rows[b - 1]] != owners[j] {
                    (b..rows.len()).for_each(|a| positions[a] = row_in(owners[j], rows[a]));
                }
                let source = &inverse[column_in(owners[j], j)..];
                for a in b..rows.len() {
                    later[(a, b)] = source[positions[a]];
                    later[(b, a)] = source[positions[a]];
                }
            }
            let add_product = |sum: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>, sign: f64| {
                matmul(sum, Accum::Add, a, b, sign, Par::Seq);
            };
            let (top, bottom) = factor.supernode(s).val().split_at_row(width);
            let mut top_inverse = Mat::zeros(width, width);
            let mut y = Mat::zeros(rows.len(), width);
            invert_lower_triangular(top_inverse.as_mut(), top, Par::Seq);
            add_product(y.as_mut(), bottom, top_inverse.as_ref(), 1.0);
            let panel = &mut inverse[offsets[s]..offsets[s + 1]];
            let panel = MatMut::from_column_major_slice_mut(panel, width + rows.len(), width);
            let (mut own, mut mixed) = panel.split_at_row_mut(width);
            add_product(mixed.as_mut(), later.as_ref(), y.as_ref(), -1.0);
            add_product(
                own.as_mut(),
                top_inverse.transpose(),
                top_inverse.as_ref(),
                1.0,
            );
            add_product(own, y.transpose(), mixed.as_ref(), -1.0);
        }
        SelectedInverse::from_entries(stiffness, |first, second| {
            let [i, j] =
                [first, second].map(|[node, axis]| self.places[node] * stiffness.axes + axis);
            let s = owners[i.min(j)];
            inverse[column_in(s, i.min(j)) + row_in(s, i.max(j))]
        })
    }
}
