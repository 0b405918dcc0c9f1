//! Runs an outside solver's command, and leaves none of its processes behind.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::solver::Cancellation;

/// How much is kept of the end of each output.
const KEPT_BYTES: u64 = 20_000;
/// Holds the task folder, and so marks every descendant of the command.
pub(super) const MARKER: &str = "RDRSOM_TASK";
const THREAD_VARIABLES: [&str; 4] = [
    "RAYON_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
];

pub(super) enum Ending {
    Exited(ExitStatus),
    TimedOut,
    Interrupted,
    /// It misused the channel, as this says.
    Faulted(String),
}

pub(super) struct Finished {
    pub(super) ending: Ending,
    pub(super) time: Duration,
    pub(super) stderr: String,
    pub(super) stdout: String,
}

/// Passes up to so much time, in which it may serve the command.
pub(super) type Pause<'a> = &'a mut dyn FnMut(Duration) -> Result<(), String>;

/// A shell that leads the command's process group, and kills it once its own input closes. That happens when this is
/// dropped, and also when rdrsom itself is killed. On Linux it finds processes that left the group by their marker. A plain
/// process group would do neither, and a solver that lives on takes a core from every later run.
#[cfg(unix)]
struct Reaper(Child);

#[cfg(unix)]
impl Reaper {
    fn adopt(command: &mut Command, folder: &Path) -> std::io::Result<Self> {
        use std::os::unix::process::CommandExt;
        const SCRIPT: &str = r#"trap '' INT TERM HUP; read -r _
            for file in $(grep -lzxF -- "$1=$2" /proc/[0-9]*/environ); do
                file=${file#/proc/}; kill -s KILL "${file%/environ}"
            done
            kill -s KILL 0"#;
        let mut shell = Command::new("/bin/sh");
        shell
            .args(["-c", SCRIPT, "reaper", MARKER])
            .arg(folder)
            .process_group(0);
        let shell = shell
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
        command.process_group(shell.id() as i32);
        Ok(Self(shell))
    }
}

#[cfg(unix)]
impl Drop for Reaper {
    fn drop(&mut self) {
        // Waiting closes the shell's input first.
        let _ = self.0.wait();
    }
}

fn wait(
    child: &mut Child,
    started: Instant,
    limit: Duration,
    cancellation: &Cancellation,
    pause: Pause,
) -> std::io::Result<Ending> {
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Ending::Exited(status));
        } else if cancellation.is_cancelled() {
            return Ok(Ending::Interrupted);
        } else if started.elapsed() >= limit {
            return Ok(Ending::TimedOut);
        }
        // The wait adds at most half a per cent to the time measured, or a tenth of a millisecond.
        if let Err(fault) = pause(
            (started.elapsed() / 200).clamp(Duration::from_micros(100), Duration::from_millis(20)),
        ) {
            return Ok(Ending::Faulted(fault));
        }
    }
}

fn tail(mut file: std::fs::File) -> std::io::Result<String> {
    let mut bytes = Vec::new();
    let length = file.metadata()?.len();
    file.seek(SeekFrom::Start(length.saturating_sub(KEPT_BYTES)))?;
    file.take(KEPT_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).trim().into())
}

/// Runs `words` with the folder as their last argument, until they end, `limit` passes or the run is cancelled.
pub(super) fn run(
    words: &[String],
    folder: &Path,
    limit: Duration,
    cancellation: &Cancellation,
    pause: Pause,
) -> std::io::Result<Finished> {
    let mut command = Command::new(&words[0]);
    let stdout = tempfile::tempfile()?;
    let stderr = tempfile::tempfile()?;
    command
        .args(&words[1..])
        .arg(folder)
        .stdin(Stdio::null())
        .stdout(stdout.try_clone()?)
        .stderr(stderr.try_clone()?);
    command
        .env(MARKER, folder)
        .envs(THREAD_VARIABLES.map(|name| (name, rayon::current_num_threads().to_string())));
    #[cfg(unix)]
    let _reaper = Reaper::adopt(&mut command, folder)?;
    let started = Instant::now();
    let mut child = command.spawn()?;
    let ending = wait(&mut child, started, limit, cancellation, pause);
    let time = started.elapsed();
    child.kill().and_then(|()| child.wait())?;
    Ok(Finished {
        ending: ending?,
        time,
        stderr: tail(stderr)?,
        stdout: tail(stdout)?,
    })
}
