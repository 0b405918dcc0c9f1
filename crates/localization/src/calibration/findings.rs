//! What was found of the ranges' systematic errors.

/// The errors that were fitted, in the network's units. A range is taken to measure
/// `scale · distance + offset + the delays of its two ends`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Calibration {
    /// What is added to every range.
    pub offset: Option<f64>,
    /// The factor on every range.
    pub scale: Option<f64>,
    /// The standard deviation of the devices' delays.
    pub delay_deviation: Option<f64>,
    /// Each sensor's delay and then each anchor's, if delays were fitted.
    pub delays: Vec<f64>,
    /// The share of the ranges that a blocked path has lengthened.
    pub blocked_share: Option<f64>,
    /// By how much, on average.
    pub blocked_excess: Option<f64>,
    /// The anchors that do not fit and were left in place, each with the position that its ranges suggest.
    pub discounted_anchors: Vec<(usize, Vec<f64>)>,
    /// Those that were moved there, as [`Bias::Anchors`](crate::Bias::Anchors) allows.
    pub moved_anchors: Vec<(usize, Vec<f64>)>,
    /// Which of "offset" and "scale" the geometry cannot reveal. They are not fitted, and the deviations allow for them.
    pub undetermined: Vec<&'static str>,
    /// Whether the doubt about systematic errors moves a typical sensor more than the noise does.
    pub is_loose: bool,
    /// An anchor that was not moved, though a wrong entry for it fits as well. The deviations allow for that.
    pub rival_anchor: Option<usize>,
}

impl Calibration {
    pub(crate) fn wrong_anchors(&self) -> impl Iterator<Item = usize> {
        self.discounted_anchors
            .iter()
            .chain(&self.moved_anchors)
            .map(|&(anchor, _)| anchor)
    }

    /// What was found, in words. `unit` follows each length.
    pub fn notes(&self, unit: Option<&str>) -> Vec<String> {
        let length = |value: f64| {
            format!(
                "{}{}",
                rounded(value.abs()),
                unit.map_or(String::new(), |unit| format!(" {unit}"))
            )
        };
        let way = |value: f64| if value > 0.0 { "long" } else { "short" };
        let blocked = self.blocked_share.zip(self.blocked_excess.map(length)).map(|(share, excess)| {
            format!(
                "about {:.0}% of the ranges look like blocked paths, too long by {excess} on average",
                100.0 * share
            )
        });
        let percent = |share: f64| {
            format!(
                "every range is {}% too {}",
                rounded(100.0 * share.abs()),
                way(share)
            )
        };
        let corrected = [
            self.offset
                .map(|offset| format!("every range is {} too {}", length(offset), way(offset))),
            self.scale.map(|scale| percent(scale - 1.0)),
            self.delay_deviation.map(|delay| {
                format!(
                    "each device adds a delay of its own, typically {}",
                    length(delay)
                )
            }),
        ];
        blocked
            .into_iter()
            .chain(
                corrected
                    .into_iter()
                    .flatten()
                    .map(|note| note + ", which was corrected"),
            )
            .collect()
    }

    /// What the user should check, given each anchor's id.
    pub fn warnings(&self, id: impl Fn(usize) -> String) -> Vec<String> {
        let misfit = |(anchor, position): &(usize, Vec<f64>), outcome: &str| {
            let place = position
                .iter()
                .map(|value| format!("{value:.3}"))
                .collect::<Vec<_>>()
                .join(", ");
            format!(
                "anchor {} does not fit, and may be entered wrongly or behind a wall: its ranges put it at {place}{outcome}",
                id(*anchor)
            )
        };
        let kept = ". It was not moved, its ranges count for less, and the deviations are wider; --calibrate anchors moves it";
        let discounted = self.discounted_anchors.iter().map(|own| misfit(own, kept));
        let moved = discounted.chain(
            self.moved_anchors
                .iter()
                .map(|own| misfit(own, ", and that was used")),
        );
        let undetermined = (!self.undetermined.is_empty()).then(|| format!("with these anchors a common {} of the ranges cannot be told from a shift of the sensors, so it was not fitted, and the deviations are wider for it", self.undetermined.join(" or ")));
        let loose = (self.is_loose && self.undetermined.is_empty()).then(|| "these positions and anchors hardly tell a systematic error of the ranges from a shift of the sensors, and the deviations are wider for it".into());
        let rival = self.rival_anchor.map(|anchor| format!("a wrong entry for anchor {} would fit the ranges as well as the errors that were fitted; it was not moved, and the deviations are wider for it", id(anchor)));
        moved
            .chain(undetermined)
            .chain(loose)
            .chain(rival)
            .collect()
    }
}

/// To three digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
