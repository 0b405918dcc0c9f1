//! From bytes to lines, and from words to numbers.

mod decoding;
pub mod npy;
pub(super) mod number;
mod quoting;
pub(super) mod time;

pub(crate) use decoding::{Text, read_bytes};
pub(super) use quoting::quoted;
