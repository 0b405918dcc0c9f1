//! What the suite sees of a program from outside: when it first read its task, and whether it has hung.

use std::ffi::OsString;
use std::path::Path;
use std::time::{Duration, Instant};

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System, UpdateKind};

use crate::task::files::now;

/// Without a time limit, a program has hung once it has done nothing for this long.
pub(super) const PATIENCE: Duration = Duration::from_secs(30);
const SAMPLING: Duration = Duration::from_secs(3);

/// The first opening of a file in a task folder. Only Linux tells of it.
pub(super) struct FirstRead {
    #[cfg(target_os = "linux")]
    events: Option<std::os::fd::OwnedFd>,
    /// In seconds since 1970. It is seen a little late.
    pub(super) at: Option<f64>,
}

#[cfg(target_os = "linux")]
impl FirstRead {
    pub(super) fn in_folder(folder: &Path) -> Self {
        use rustix::fs::inotify::{CreateFlags, WatchFlags, add_watch, init};
        let events = init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok();
        Self {
            events: events.filter(|events| add_watch(events, folder, WatchFlags::OPEN).is_ok()),
            at: None,
        }
    }

    pub(super) fn poll(&mut self) {
        if self.at.is_none()
            && self
                .events
                .as_ref()
                .is_some_and(|events| rustix::io::read(events, &mut [0; 512]).is_ok())
        {
            self.at = Some(now());
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl FirstRead {
    pub(super) fn in_folder(_: &Path) -> Self {
        Self { at: None }
    }

    pub(super) fn poll(&mut self) {}
}

/// Tells a program that waits for ever from one that works for long.
pub(super) struct Liveness {
    /// The entry in the environment of all its processes.
    marker: OsString,
    /// Its processes with their processor time, and the time of its last request.
    seen: (Vec<(u32, u64)>, Duration),
    sampled: Instant,
    changed: Instant,
}

impl Liveness {
    pub(super) fn of(marker: OsString) -> Self {
        Self {
            marker,
            seen: Default::default(),
            sampled: Instant::now(),
            changed: Instant::now(),
        }
    }

    fn processes(&self) -> Vec<(u32, u64)> {
        let Ok(mut system) = System::new() else {
            return Vec::new();
        };
        let wanted = ProcessRefreshKind::nothing()
            .with_cpu()
            .with_environ(UpdateKind::Always)
            .without_tasks();
        system.refresh_processes_specifics(ProcessesToUpdate::All, true, wanted);
        let own = system
            .processes()
            .values()
            .filter(|process| process.environ().contains(&self.marker));
        let mut processes: Vec<_> = own
            .map(|process| (process.pid().as_u32(), process.accumulated_cpu_time()))
            .collect();
        processes.sort_unstable();
        processes
    }

    pub(super) fn has_hung(&mut self, last_request: impl FnOnce() -> Duration) -> bool {
        if self.sampled.elapsed() < SAMPLING {
            return false;
        }
        self.sampled = Instant::now();
        let processes = self.processes();
        // Where no process can be seen, nothing is known.
        let is_hidden = processes.is_empty();
        let seen = (processes, last_request());
        if is_hidden || seen != self.seen {
            self.seen = seen;
            self.changed = self.sampled;
        }
        self.changed.elapsed() >= PATIENCE
    }
}
