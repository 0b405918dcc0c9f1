//! Refuses work that cannot fit in memory before any of it is allocated.

use std::sync::LazyLock;

use super::dense::stride_for;
use crate::Result;
use crate::error::ensure;

/// For platforms that do not say.
const ASSUMED_BYTES: f64 = 64e9;

/// The bytes of memory that this machine, or this container, has.
pub(crate) fn capacity() -> f64 {
    static BYTES: LazyLock<f64> = LazyLock::new(|| {
        let Ok(mut system) = sysinfo::System::new() else { return ASSUMED_BYTES };
        system.refresh_memory();
        let limit = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        Some(system.total_memory().min(limit)).filter(|&bytes| bytes > 0).map_or(ASSUMED_BYTES, |bytes| bytes as f64)
    });
    *BYTES
}

/// Checks that `count` matrices of `rows` by `cols` fit.
pub(crate) fn ensure_fits(count: usize, rows: usize, cols: usize) -> Result<()> {
    let bytes = 8.0 * count as f64 * rows as f64 * stride_for(cols.min(usize::MAX / 2)) as f64;
    // Asking the system takes longer than a small solve.
    ensure!(
        bytes < 2e8 || bytes <= capacity(),
        "{count} matrices of {rows} by {cols} need {:.1} GB, and this machine has {:.1} GB: lower the rank or the size",
        bytes / 1e9,
        capacity() / 1e9
    );
    Ok(())
}
