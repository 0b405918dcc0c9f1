//! Refuses work that cannot fit in memory before any of it is allocated.

pub(super) mod buffer;

use std::sync::LazyLock;

use super::dense::stride_for;
use crate::Result;
use crate::error::ensure;

/// For platforms that do not say.
const ASSUMED_BYTES: f64 = 64e9;

/// The limit on the process's control group and on all above it. Slurm and systemd set theirs on a group of the job's own.
fn cgroup_limit(system: &mut sysinfo::System) -> Option<u64> {
    let own = sysinfo::get_current_pid().ok()?;
    system.refresh_processes_specifics(
        sysinfo::ProcessesToUpdate::Some(&[own]),
        false,
        sysinfo::ProcessRefreshKind::nothing(),
    );
    Some(system.process(own)?.cgroup_limits()?.total_memory)
}

/// The first number after `label` in one of the kernel's tables.
fn figure_after(table: &str, label: &str) -> Option<f64> {
    table
        .lines()
        .find_map(|line| line.strip_prefix(label))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

/// The bytes that `ulimit -v` allows, if it is set.
pub fn address_space_limit() -> Option<f64> {
    figure_after(
        &std::fs::read_to_string("/proc/self/limits").ok()?,
        "Max address space",
    )
}

/// What `ulimit -v` leaves for new allocations. Past that limit an allocation aborts the process, so a part is kept
/// back for threads' stacks and arenas, and for growing vectors.
fn address_space_left() -> Option<f64> {
    let limit = address_space_limit()?;
    let used = 1024.0
        * figure_after(
            &std::fs::read_to_string("/proc/self/status").ok()?,
            "VmSize:",
        )?;
    Some((0.7 * (limit - used - 1e8 * rayon::current_num_threads() as f64)).max(0.0))
}

/// The bytes of memory that this machine, container, job or shell allows.
pub fn capacity() -> f64 {
    static BYTES: LazyLock<f64> = LazyLock::new(|| {
        let Ok(mut system) = sysinfo::System::new() else {
            return ASSUMED_BYTES;
        };
        system.refresh_memory();
        let limit = cgroup_limit(&mut system).unwrap_or(u64::MAX);
        Some(system.total_memory().min(limit))
            .filter(|&bytes| bytes > 0)
            .map_or(ASSUMED_BYTES, |bytes| bytes as f64)
    });
    address_space_left().map_or(*BYTES, |left| left.min(*BYTES))
}

/// Checks that `count` matrices of `rows` by `cols` fit.
pub fn ensure_fits(count: usize, rows: usize, cols: usize) -> Result<()> {
    let bytes = 8.0 * count as f64 * rows as f64 * stride_for(cols.min(usize::MAX / 2)) as f64;
    ensure_bytes_fit(bytes, format_args!("{count} matrices of {rows} by {cols}"))
}

/// Checks that `what`, which takes so many bytes, fits.
pub fn ensure_bytes_fit(bytes: f64, what: std::fmt::Arguments) -> Result<()> {
    // Asking the system takes longer than a small solve.
    ensure!(
        bytes < 2e7 || bytes <= capacity(),
        "{what} need {:.2} GB, and this process can have {:.2} GB: lower the rank or the size",
        bytes / 1e9,
        capacity() / 1e9
    );
    Ok(())
}
