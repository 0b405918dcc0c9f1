//! From bytes to lines, and from words to numbers.

mod decoding;
mod dialect;
pub mod npy;
pub mod number;
mod quoting;
pub mod time;

pub use decoding::{Text, read_bytes};
pub use dialect::Dialect;
pub use quoting::quoted;
