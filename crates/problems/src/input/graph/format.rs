//! The formats of graph files.

/// A format of graph files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum GraphFormat {
    /// `n m`, then `u v weight` with vertices from 1
    Rudy,
    /// Matrix Market, as coordinates or as an array
    #[value(alias = "mtx")]
    MatrixMarket,
    /// `p edge n m`, then `e u v`
    Dimacs,
    /// Two ids and an optional weight per row
    #[value(aliases = ["edgelist", "edges", "csv", "tsv", "snap"])]
    EdgeList,
    /// Sparse SDPA whose constraints are a unit diagonal
    Sdpa,
    /// `n m [format]`, then each vertex's neighbours
    Metis,
    /// A square matrix of weights, as text or as a .npy array
    #[value(aliases = ["adjacency", "adjacency-matrix", "dense", "npy"])]
    Matrix,
    /// `u v {'weight': w}`
    Networkx,
    /// `u v [weight [time]]` below `% sym`, `% asym` or `% bip`
    Konect,
}
