//! The model of a range: `(1 + scale) · length + offset + the delays of its two devices`, with some anchors displaced.

use crate::geometry::vec3::Vec3;

/// One kind of error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Term {
    Blocked,
    Offset,
    Scale,
    Delays,
    /// This anchor was entered wrongly.
    Anchor(usize),
}

pub(super) const OFFSET: usize = 0;
pub(super) const SCALE: usize = 1;
/// More wrong anchors than this would be a wrong file.
pub(super) const MAX_MOVED_ANCHORS: usize = 6;
pub(super) const FIRST_DELAY: usize = 2 + 3 * MAX_MOVED_ANCHORS;

/// The unknowns besides the positions.
#[derive(Clone, Debug)]
pub(super) struct Biases {
    pub(super) terms: Vec<Term>,
    /// The offset, the scale, a displacement for each moved anchor, and then any delays.
    pub(super) values: Vec<f64>,
    /// The anchor whose displacement each slot holds.
    pub(super) moved: Vec<usize>,
    pub(super) delay_deviation: f64,
}

impl Biases {
    pub(super) fn none() -> Self {
        Self {
            terms: Vec::new(),
            values: vec![0.0; FIRST_DELAY],
            moved: Vec::new(),
            delay_deviation: 0.0,
        }
    }

    pub(super) fn has(&self, term: Term) -> bool {
        self.terms.contains(&term)
    }

    /// Where an anchor's displacement begins, if it is moved.
    pub(super) fn slot(&self, anchor: usize) -> Option<usize> {
        self.moved
            .iter()
            .position(|&moved| moved == anchor)
            .map(|slot| 2 + 3 * slot)
    }

    pub(super) fn displacement(&self, anchor: usize) -> Vec3 {
        self.slot(anchor).map_or(Vec3::ZERO, |slot| {
            Vec3::from_slice(&self.values[slot..slot + 3])
        })
    }

    /// The places of a term's values.
    pub(super) fn places(&self, term: Term) -> std::ops::Range<usize> {
        match term {
            Term::Blocked => 0..0,
            Term::Offset => OFFSET..OFFSET + 1,
            Term::Scale => SCALE..SCALE + 1,
            Term::Delays => FIRST_DELAY..self.values.len(),
            Term::Anchor(anchor) => self.slot(anchor).map_or(0..0, |slot| slot..slot + 3),
        }
    }

    /// Where a device's delay is, if delays are modelled and it has one.
    pub(super) fn delay_place(&self, device: Option<usize>) -> Option<usize> {
        device
            .map(|device| FIRST_DELAY + device)
            .filter(|&place| place < self.values.len())
    }

    /// What is added to every range between these devices.
    pub(super) fn added(&self, devices: [Option<usize>; 2]) -> f64 {
        self.values[OFFSET]
            + devices
                .iter()
                .filter_map(|&device| self.delay_place(device))
                .map(|place| self.values[place])
                .sum::<f64>()
    }

    pub(super) fn factor(&self) -> f64 {
        1.0 + self.values[SCALE]
    }
}
