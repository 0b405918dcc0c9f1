//! Fingerprints the source.

fn main() {
    rdrsom_fingerprint::emit();
}
