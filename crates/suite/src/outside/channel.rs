//! Two named pipes over which a solver in another process makes its requests. Nothing here ever blocks, so no client can
//! hold up the suite.

use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};

use super::requests::{HEADER_BYTES, Server};

/// A client that takes this long to go on with a request, or with reading its reply, has hung.
const PATIENCE: Duration = Duration::from_secs(10);
const READ_BYTES: usize = 1 << 18;

pub(super) struct Channel<'a> {
    pub(super) paths: [PathBuf; 2],
    /// Each is open at both ends, so that opening waits for nobody, and a client may close and open its end at will.
    pipes: [File; 2],
    server: Server<'a>,
    room: Vec<u8>,
    received: Vec<u8>,
    reply: Vec<u8>,
    sent: usize,
    last_progress: Instant,
}

fn pipe(path: &Path) -> std::io::Result<File> {
    #[cfg(target_os = "linux")]
    rustix::fs::mkfifoat(rustix::fs::CWD, path, Mode::RUSR | Mode::WUSR)?;
    #[cfg(not(target_os = "linux"))]
    std::process::Command::new("mkfifo").arg(path).status()?;
    let file = rustix::fs::open(
        path,
        OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC,
        Mode::empty(),
    )?;
    // A wider pipe passes a large matrix in fewer turns, but any width works.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(&file, READ_BYTES);
    Ok(file.into())
}

impl<'a> Channel<'a> {
    pub(super) fn open(folder: &Path, server: Server<'a>) -> std::io::Result<Self> {
        let paths = ["requests", "replies"].map(|name| folder.join(name));
        let pipes = [pipe(&paths[0])?, pipe(&paths[1])?];
        let room = vec![0; READ_BYTES];
        Ok(Self {
            paths,
            pipes,
            server,
            room,
            received: Vec::new(),
            reply: Vec::new(),
            sent: 0,
            last_progress: Instant::now(),
        })
    }

    /// What the client has left half done, if anything.
    pub(super) fn unfinished(&self) -> Option<&'static str> {
        let reading = (self.sent < self.reply.len()).then_some("without reading its reply");
        reading.or((!self.received.is_empty()).then_some("in the middle of a request"))
    }

    /// Moves some bytes in or out, and says whether there were any.
    fn transfer(&mut self) -> std::io::Result<bool> {
        let moved = if self.sent < self.reply.len() {
            self.pipes[1]
                .write(&self.reply[self.sent..])
                .inspect(|count| self.sent += count)
        } else {
            self.pipes[0]
                .read(&mut self.room)
                .inspect(|&count| self.received.extend(&self.room[..count]))
        };
        match moved {
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                Ok(false)
            }
            moved => moved.map(|count| count > 0),
        }
    }

    /// Serves for a moment, or waits up to `pause` for something to do. An error is the client's fault, and ends its run.
    pub(super) fn serve(&mut self, pause: Duration) -> Result<(), String> {
        if self.sent == self.reply.len() && self.received.len() >= HEADER_BYTES {
            let (name, length) = self.server.parse_header(&self.received[..HEADER_BYTES])?;
            if let Some(operands) = self.received.get(HEADER_BYTES..length) {
                self.reply.clear();
                catch_unwind(AssertUnwindSafe(|| {
                    self.server.answer(name, operands, &mut self.reply)
                }))
                .map_err(|_| format!("its request `{name}` had no answer; it may hold NaN"))?;
                self.received.drain(..length);
                self.sent = 0;
                self.last_progress = Instant::now();
            }
        }
        if self
            .transfer()
            .map_err(|error| format!("its channel broke: {error}"))?
        {
            self.last_progress = Instant::now();
        } else if let Some(stage) = self
            .unfinished()
            .filter(|_| self.last_progress.elapsed() > PATIENCE)
        {
            return Err(format!("it hung {stage}, and was killed"));
        } else {
            let (pipe, flags) = if self.sent < self.reply.len() {
                (1, PollFlags::OUT)
            } else {
                (0, PollFlags::IN)
            };
            let _ = poll(
                &mut [PollFd::new(&self.pipes[pipe], flags)],
                Timespec::try_from(pause).ok().as_ref(),
            );
        }
        Ok(())
    }
}
