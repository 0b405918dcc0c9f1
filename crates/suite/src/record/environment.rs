//! The program and machine that produced some results.

use serde::{Deserialize, Serialize};

use crate::linalg::simd::Level;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Environment {
    pub(crate) version: String,
    pub cpu: String,
    pub simd: String,
    pub threads: usize,
    pub(crate) platform: String,
    /// The library behind the dense factorisations; empty in results that do not say.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) dense: String,
    /// A fingerprint of the source; empty in results that do not say.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) build: String,
    /// The revision of the collection's arithmetic; 0 in results that do not say.
    pub(crate) kernels: u32,
}

impl Environment {
    /// This machine, running the build that has this fingerprint.
    pub fn current(build: &str) -> Self {
        let cpu = sysinfo::System::new().ok().and_then(|mut system| {
            system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
            Some(system.cpus().first()?.brand().trim().to_string())
        });
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            cpu: cpu.unwrap_or_else(|| "unknown".into()),
            simd: Level::current().name().into(),
            threads: rayon::current_num_threads(),
            platform: format!("{}-{}", std::env::consts::ARCH, std::env::consts::OS),
            dense: rdrsom_problems::linalg::eigen::BACKEND.into(),
            build: build.into(),
            kernels: rdrsom_collection::KERNELS_REVISION,
        }
    }
}

impl std::fmt::Display for Environment {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            version,
            cpu,
            simd,
            threads,
            platform,
            build,
            ..
        } = self;
        let build = if build.is_empty() {
            String::new()
        } else {
            format!(" (build {build:.8})")
        };
        write!(
            formatter,
            "rdrsom {version}{build} on {cpu} ({platform}, {simd}), {threads} thread(s)"
        )
    }
}
