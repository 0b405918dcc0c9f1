//! Saves runs as they end, and keeps a folder's tables up with them at a cost that stays in proportion.

use std::collections::BTreeSet;
use std::time::Instant;

use super::folder::{Folder, Layout};
use super::saved_run::SavedRun;
use crate::Result;
use crate::record::{Environment, Record};
use crate::run::Outcome;

/// After the tables are rebuilt, this many times as long passes before they are again.
const PUBLISHING_PAUSE: u32 = 20;

pub struct Journal<'a> {
    pub(crate) folder: Folder,
    layout: &'a dyn Layout,
    /// The last number given to a run, in a folder that numbers them.
    number: Option<usize>,
    /// The tables that have changed since they were written.
    behind: BTreeSet<String>,
    due: Instant,
}

impl<'a> Journal<'a> {
    pub fn new(folder: Folder, layout: &'a dyn Layout) -> Result<Self> {
        let number = folder
            .manifest()?
            .is_none()
            .then(|| folder.run_count())
            .transpose()?;
        folder.sweep();
        Ok(Self {
            folder,
            layout,
            number,
            behind: BTreeSet::new(),
            due: Instant::now(),
        })
    }

    /// Has the run's table rebuilt at the next occasion.
    pub(crate) fn touch(&mut self, run: &Record) {
        self.behind.insert(self.layout.table_of(run));
    }

    /// Saves a run that has just ended. An outside solver's output goes to a log, which the record then names.
    pub fn save_outcome(&mut self, outcome: &mut Outcome, environment: &Environment) -> Result<()> {
        outcome.record.log = self.folder.write_log(&outcome.record)?;
        self.save(&SavedRun::new(outcome, environment))
    }

    /// In a folder with a manifest, a run that another process has saved first stands.
    pub(super) fn save(&mut self, saved: &SavedRun) -> Result<()> {
        match &mut self.number {
            Some(number) => loop {
                *number += 1;
                if self.folder.save_as(*number, saved)? {
                    break;
                }
            },
            None => self.folder.save(saved)?,
        }
        self.touch(&saved.run);
        if Instant::now() >= self.due {
            self.publish()
        } else {
            Ok(())
        }
    }

    /// The tables go first, so that at no moment does one hold a run that is not saved.
    pub(crate) fn set_aside(&mut self, run: &Record) -> Result<()> {
        self.touch(run);
        self.folder.withdraw(&self.layout.table_of(run))?;
        self.folder.set_aside(run)
    }

    pub fn publish(&mut self) -> Result<()> {
        let started = Instant::now();
        if !self.behind.is_empty() {
            self.folder
                .publish(self.layout, |table| self.behind.contains(table))?;
        }
        self.behind.clear();
        self.due = Instant::now() + PUBLISHING_PAUSE * started.elapsed();
        Ok(())
    }
}
