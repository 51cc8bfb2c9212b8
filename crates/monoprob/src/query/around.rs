//! The ranges that varied parameters get about their nominal values.

use monoprob_algebra::{Function, ParameterId, Range, Rational, decimal, ratio, to_f64};
use monoprob_engine::piecewise::Space;
use monoprob_model::piecewise::ConditionKind;
use monoprob_model::{
    Chart, Control, Domain, Problem, ProblemError, Room, StatedRange, Usage, rooms,
};

use super::Query;
use crate::Result;
use crate::number::percent;

/// How often the box may be halved for the model to be defined on it.
const MOST_HALVINGS: usize = 30;

/// A region with all its ranges, and what had to be assumed to get there.
#[derive(Clone)]
pub(super) struct Stated {
    pub domain: Domain,
    pub warnings: Vec<String>,
}

impl Query {
    /// Gives a range about its nominal value to each of the `unbounded` parameters that has one.
    pub(super) fn around(
        &self,
        domain: Domain,
        unbounded: &[ParameterId],
        control: &Control,
    ) -> Result<Stated> {
        let mut varied = unbounded.to_vec();
        varied.retain(|parameter| self.nominal(parameter.index()).is_some());
        let mut warnings = Vec::new();
        let Some(asked) = self.build.around.clone().filter(|_| !varied.is_empty()) else {
            return Ok(Stated { domain, warnings });
        };

        let rooms = self.rooms(&self.usual_point(&domain), &varied, control)?;
        for (parameter, room) in varied.iter().zip(&rooms) {
            warnings.extend(self.why_fixed(*parameter, room));
        }
        let within = |share: &Rational| {
            let mut domain = domain.clone();
            for (parameter, room) in varied.iter().zip(&rooms) {
                let range = self.range_around(*parameter, room, share);
                domain.ranges[parameter.index()] = StatedRange::Bounded(range);
            }
            // Only a default range is cut by constraints, so that the box stays one if it can.
            domain.is_default &= domain.ranges.contains(&StatedRange::Unstated);
            domain
        };

        // If the nominal values themselves fail, no box helps, and the question says why.
        let mut share = asked.clone();
        if !self.is_defined_on(&within(&share), control)?
            && self.is_defined_on(&within(&Rational::ZERO), control)?
        {
            for _ in 0..MOST_HALVINGS {
                share /= Rational::from(2);
                if self.is_defined_on(&within(&share), control)? {
                    break;
                }
            }
            warnings.push(format!(
                "the model is not defined everywhere within {} of the nominal values, so {} is taken",
                percent(to_f64(&asked)),
                percent(to_f64(&share))
            ));
        }
        Ok(Stated {
            domain: within(&share),
            warnings,
        })
    }

    /// The room of each of some parameters at a point.
    pub(super) fn rooms(
        &self,
        point: &[Rational],
        parameters: &[ParameterId],
        control: &Control,
    ) -> Result<Vec<Room>> {
        let mut rooms = rooms(&self.question, point, parameters, control)?;
        let whole = self.parameters_that_stay_whole();
        for (parameter, room) in parameters.iter().zip(&mut rooms) {
            if whole.contains(parameter) {
                *room = Room::None;
            }
        }
        Ok(rooms)
    }

    /// Those that stand where an int is needed.
    fn parameters_that_stay_whole(&self) -> Vec<ParameterId> {
        let Some(case) = self.family.as_ref().map(|family| &family.first) else {
            return Vec::new();
        };
        let whole = case
            .conditions
            .iter()
            .filter(|condition| condition.kind == ConditionKind::Whole);
        whole
            .flat_map(|condition| case.parameters_behind(&condition.function))
            .collect()
    }

    /// The nominal values, where the region allows them, and otherwise some values that it does.
    fn usual_point(&self, domain: &Domain) -> Vec<Rational> {
        let value = |(index, range): (usize, &StatedRange)| match (self.nominal(index), range) {
            (Some(nominal), StatedRange::Bounded(range)) if !range.contains(nominal) => {
                range.middle()
            }
            (Some(nominal), _) => nominal.clone(),
            (None, StatedRange::Bounded(range)) => range.middle(),
            (None, StatedRange::From { low, .. }) => low + ratio(1, 2),
            (None, StatedRange::Unstated) => ratio(1, 2),
        };
        domain.ranges.iter().enumerate().map(value).collect()
    }

    fn range_around(&self, parameter: ParameterId, room: &Room, share: &Rational) -> Range {
        let nominal = self.nominal(parameter.index()).expect("it is varied");
        let Room::Distance(distance) = room else {
            return Range::fixed(nominal.clone());
        };
        let mut range = Range::closed(nominal - distance * share, nominal + distance * share);
        let allowed = &self.build.parameter_bounds[parameter.index()];
        if let Some(low) = &allowed.low {
            range.low = range.low.max(low.clone());
        }
        if let Some(high) = &allowed.high {
            range.high = range.high.min(high.clone());
        }
        range
    }

    fn why_fixed(&self, parameter: ParameterId, room: &Room) -> Option<String> {
        let name = &self.names[parameter.index()];
        let nominal = decimal(self.nominal(parameter.index())?);
        match room {
            Room::Distance(_) => None,
            Room::None => Some(format!(
                "`{name}` has no room about its value {nominal}, so it stays fixed; --region gives it a range"
            )),
            Room::Tied { sum, span } => {
                let mut message =
                    format!("`{name}` cannot move alone in these probabilities, so it stays fixed");
                if let Some(substitution) = self.substitution_for(sum) {
                    message += &format!("; --const '{substitution}' lets one take up the change");
                }
                Some(self.placed(&message, Some(span.clone().into())))
            }
        }
    }

    /// Such as `c=1-a-b`, which makes a sum of several parameters 1.
    pub(super) fn substitution_for(&self, sum: &Function) -> Option<String> {
        let linear = sum.as_linear().filter(|linear| linear.terms.len() > 1)?;
        let (last, slope) = linear.terms.last()?;
        let name = self.names.get(last.index())?;
        let missing = (&Function::one() - sum).scaled(&(Rational::ONE / slope));
        let value = &missing + &Function::parameter(*last);
        Some(format!("{name}={}", value.display(&self.names)).replace(' ', ""))
    }

    fn is_defined_on(&self, domain: &Domain, control: &Control) -> Result<bool> {
        if let Some(family) = &self.family {
            return match Space::new(family, domain, control) {
                Err(refusal) if refusal.is_stop() => Err(self.refusal_of(refusal)),
                space => Ok(space.is_ok()),
            };
        }
        let validated =
            Chart::new(domain, &Usage::in_question(&self.question), control).and_then(|chart| {
                let mut operators = self.question.operators.iter();
                operators.try_for_each(|operator| Problem::validate(operator, &chart, control))
            });
        match validated {
            Err(ProblemError::Stop(stop)) => Err(stop.into()),
            validated => Ok(validated.is_ok()),
        }
    }
}
