//! The hot loops of `auto`, for `cargo bench`.

use rdrsom_core::Result;
use rdrsom_core::solver::Deadline;

use super::{Ordered, Settings};
use crate::problem::maxcut::certificate::chebyshev;
use crate::problem::maxcut::graph::Graph;

/// Lends `measure` each kernel at this rank: its name, its cache lines per vertex, and a call that runs it once.
pub fn with_kernels(
    graph: &Graph,
    rank: usize,
    mut measure: impl FnMut(&str, usize, &mut dyn FnMut()),
) -> Result<()> {
    let ordered = Ordered::new(graph);
    let deadline = Deadline::default();
    let mut ascent = ordered.rough_ascent(
        &Settings {
            rank: Some(rank),
            ..Settings::default()
        },
        None,
        &deadline,
    )?;
    measure("sweep", ascent.factor.width(), &mut || {
        _ = ascent.advance(0.0, 1, &deadline)
    });
    measure(
        "Chebyshev step",
        1,
        &mut chebyshev::stepper(&ordered.graph.adjacency),
    );
    Ok(())
}
