//! Keeps a solve to its time limit and open to Ctrl-C, whatever it is doing.
//!
//! The solve runs on threads of its own, and posts each better cut and bound. It normally stops by itself. But an ordering
//! or a factorisation cannot be interrupted, and one pass over a huge graph takes seconds. The caller then returns what
//! was posted last, and the threads end once that step does.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use rdrsom_core::linalg::parallel;
use rdrsom_core::solver::{Counts, Progress, Session};
use rdrsom_core::{Error, Result};

use super::answer::Answer;
use crate::problem::maxcut::certificate::bound::{Proof, trivial_bound};
use crate::problem::maxcut::graph::Graph;
use crate::problem::maxcut::rounding::Cut;

/// How long the solve gets to stop by itself.
const GRACE: Duration = Duration::from_millis(250);
const POLL: Duration = Duration::from_millis(10);

pub(super) enum Post {
    Cut(Cut),
    Progress(Progress, (f64, Proof)),
    Done(Result<Box<Answer>>),
}

pub(super) fn supervise(
    graph: &Graph,
    session: &mut Session,
    work: impl FnOnce(&Sender<Post>) -> Result<Answer> + Send + 'static,
) -> Result<Answer> {
    let (sender, receiver) = mpsc::channel();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(parallel::threads())
        .build()
        .map_err(|error| Error::Invalid(format!("cannot start the threads: {error}")))?;
    let worker = std::thread::spawn(move || {
        pool.install(|| _ = sender.send(Post::Done(work(&sender).map(Box::new))))
    });
    let deadline = session.deadline();
    let mut stopped_at = None;
    let mut cut = Cut::greedy(graph);
    let mut upper = trivial_bound(graph);
    let mut progress = Progress::new(Counts::default(), f64::NAN, f64::NAN, Duration::ZERO);
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(Post::Cut(better)) => {
                cut = if better.weight > cut.weight {
                    better
                } else {
                    cut
                }
            }
            Ok(Post::Progress(now, bound)) => {
                progress = now;
                upper = bound;
                progress.best = Some(cut.weight);
                session.replay(&progress);
            }
            Ok(Post::Done(answer)) => {
                return answer.map(|answer| {
                    if cut.weight > answer.cut.weight {
                        Answer { cut, ..*answer }
                    } else {
                        *answer
                    }
                });
            }
            Err(RecvTimeoutError::Disconnected) => std::panic::resume_unwind(
                worker
                    .join()
                    .expect_err("only a panic ends the work without an answer"),
            ),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if let Some(status) = deadline.status()
            && stopped_at.get_or_insert_with(Instant::now).elapsed() > GRACE
        {
            progress.elapsed = session.elapsed();
            return Ok(Answer::of_cut(graph, cut, upper, &progress, status));
        }
    }
}
