//! From a run's point to positions, their diagnosis and their figures. The true positions stay here, and reach no solver.

use rdrsom_core::Result;
use rdrsom_core::solver::{Objective, Status};
use rdrsom_localization::presentation::Presentation;
use rdrsom_localization::{
    Corrections, Diagnosis, Flag, Model, NetworkFile, QUICK_SENSORS, Rivals, Settings,
};

use crate::assessment::{Assessment, Ending, Request, Wanted};
use crate::drawing::MAX_DRAWN_SENSORS;
use crate::figures::Figures;

pub(super) const FIGURES: &str = "m1 m2 warm_start pfeas rmse unlocalizable noise flagged located deviation unit \
    range_offset range_scale delay_deviation blocked_share blocked_excess moved_anchors";

/// What `auto` has learnt on its way.
pub(super) struct Searched {
    pub(super) rivals: Rivals,
    pub(super) corrections: Option<Corrections>,
}

pub(super) struct Assessor<'a> {
    pub(super) file: &'a NetworkFile,
    pub(super) model: &'a Model<'a>,
    /// Those under which the solver worked.
    pub(super) settings: &'a Settings,
}

impl Assessor<'_> {
    fn add_figures(&self, shown: &Presentation, is_examined: bool, figures: &mut Figures) {
        let Diagnosis {
            sensors,
            noise,
            calibration,
            ..
        } = shown.diagnosis;
        let rmse = self
            .file
            .truth
            .as_ref()
            .and_then(|truth| self.file.network.rmse(shown.positions, truth));
        figures
            .set("rmse", rmse)
            .set("unlocalizable", self.model.unlocalizable())
            .set("noise", *noise)
            .set(
                "flagged",
                is_examined.then(|| sensors.iter().filter(|fit| fit.flag.is_some()).count()),
            )
            .set(
                "located",
                sensors
                    .iter()
                    .filter(|fit| fit.flag != Some(Flag::CutOff))
                    .count(),
            )
            .set("deviation", shown.typical_deviation())
            .set("unit", self.file.unit)
            .set("range_offset", calibration.offset)
            .set("range_scale", calibration.scale)
            .set("delay_deviation", calibration.delay_deviation)
            .set("blocked_share", calibration.blocked_share)
            .set("blocked_excess", calibration.blocked_excess)
            .set("moved_anchors", shown.moved_anchors());
    }

    pub(super) fn assess(
        &self,
        ending: &Ending,
        request: &Request,
        searched: Option<Searched>,
    ) -> Result<Assessment> {
        let network = &self.file.network;
        let solution = ending.solution;
        if request.is_repeat {
            return Ok(Assessment::default());
        }
        let mut assessment =
            ending.feasibility_on(self.model.objective(network.dimension())?.manifold());
        if ending.is_failed {
            return Ok(assessment);
        }

        let Wanted {
            every_figure,
            table,
            residuals,
            plot,
            ..
        } = request.wanted;
        let is_shown = every_figure
            || table
            || residuals
            || plot
            || searched.is_some()
            || !network.in_paper_units;
        let is_stopped = solution.status == Status::Interrupted
            || (solution.status == Status::MaxTime && request.time_limit.is_some());
        let lacks_time =
            is_shown && is_stopped && network.sensor_count() > QUICK_SENSORS && !residuals;
        if lacks_time {
            let warning = "the run was stopped, and there was no time to examine its positions; any of them may be far off";
            assessment.warnings.push(warning.into());
        }
        let diagnosis = if is_shown && !lacks_time {
            let Searched {
                rivals,
                corrections,
            } = searched.unwrap_or(Searched {
                rivals: Rivals::default(),
                corrections: None,
            });
            Diagnosis::new(self.model, self.settings, &solution.x, &rivals, corrections)?
        } else {
            Diagnosis::of_structure(self.model, self.settings)
        };

        let positions = self.model.positions(&solution.x);
        let shown = Presentation {
            file: self.file,
            positions: &positions,
            diagnosis: &diagnosis,
            settings: self.settings,
        };
        self.add_figures(&shown, !lacks_time, &mut assessment.figures);
        assessment.table = table.then(|| shown.positions_table());
        assessment.residuals = residuals.then(|| shown.residuals_table());
        assessment.drawing =
            (plot || network.sensor_count() <= MAX_DRAWN_SENSORS).then(|| shown.drawing());
        assessment.notes = shown.notes();
        assessment.warnings.extend(shown.warnings());
        assessment.factor = Some(positions);
        Ok(assessment)
    }
}
