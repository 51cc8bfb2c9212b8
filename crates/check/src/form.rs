//! A system that the certificate has established, with its solver once that is needed.

use std::cell::OnceCell;
use std::sync::Arc;

use monoprob_algebra::{Enclosure, Function, Region};
use monoprob_equations::Solver;
use monoprob_model::evidence::{FormId, ValueBounds};
use monoprob_model::{Control, Horizon, System};

use crate::Checked;
use crate::horizon::HorizonForm;
use crate::signs::AMPLE_WORK;

pub(crate) struct Form {
    pub system: Arc<System>,
    solver: OnceCell<Checked<Arc<Solver>>>,
    schedulers: OnceCell<Option<Vec<Function>>>,
    /// Only form 0 may have one: the step bound that was unrolled.
    rolled: Option<Arc<Horizon>>,
    horizon: OnceCell<Option<HorizonForm>>,
}

impl Form {
    pub fn new(system: Arc<System>) -> Form {
        Form {
            system,
            solver: OnceCell::new(),
            schedulers: OnceCell::new(),
            rolled: None,
            horizon: OnceCell::new(),
        }
    }

    pub fn with_rolled(self, rolled: Option<Arc<Horizon>>) -> Form {
        Form { rolled, ..self }
    }

    /// The horizon with the same value, if there is one.
    pub fn horizon(&self, control: &Control) -> Option<&HorizonForm> {
        let make = || {
            Some(HorizonForm::new(
                self.rolled.as_ref()?.for_proofs(control).ok()??,
            ))
        };
        self.horizon.get_or_init(make).as_ref()
    }

    pub fn solver(&self, control: &Control) -> Checked<&Arc<Solver>> {
        let solver = self.solver.get_or_init(|| {
            Solver::new(self.system.clone(), control)
                .map(Arc::new)
                .map_err(|stop| stop.to_string())
        });
        solver.as_ref().map_err(String::clone)
    }

    /// The distinct closed forms of its schedulers.
    pub fn scheduler_values(&self, control: &Control) -> Checked<&[Function]> {
        let solver = self.solver(control)?;
        let list = || solver.scheduler_values(&mut control.budget(AMPLE_WORK));
        let values = self.schedulers.get_or_init(list).as_deref();
        values.ok_or_else(|| "the schedulers of this form cannot be listed".to_owned())
    }

    /// `id` names the form in a message.
    pub fn closed_form(&self, id: FormId) -> Checked<Function> {
        self.system
            .closed_form()
            .ok_or_else(|| format!("form {} has states left", id.0))
    }

    /// The enclosures of all values that the bounds prove on the region.
    pub fn values(
        &self,
        region: &Region,
        bounds: &ValueBounds,
        control: &Control,
    ) -> Checked<Vec<Enclosure>> {
        let values = self.solver(control)?.confirm_value_bounds(region, bounds);
        values.map_err(|state| format!("one step crosses the value bound of state {}", state.0))
    }
}
