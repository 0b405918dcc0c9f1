//! The fingerprint of the build. Only this crate sees all the others, so it hands the fingerprint down to them.

/// Changes with the source of any of the crates.
pub(crate) fn fingerprint() -> String {
    let parts = [
        env!("RDRSOM_FINGERPRINT"),
        rdrsom_core::FINGERPRINT,
        rdrsom_problems::FINGERPRINT,
        rdrsom_localization::FINGERPRINT,
        rdrsom_collection::FINGERPRINT,
        rdrsom_suite::FINGERPRINT,
        rdrsom_command::FINGERPRINT,
    ];
    rdrsom_collection::digest::digest_of_bytes(parts.concat().as_bytes()).split_off(1)
}
