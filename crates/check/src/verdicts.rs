//! Verifies the verdicts on parameters: by witnesses, and by proofs that cover the region.

use monoprob_algebra::{ParameterId, Region};
use monoprob_model::evidence::{Cover, Direction, ProofId, Witnesses};

use crate::checker::{Checker, Topic};
use crate::signs::AMPLE_WORK;
use crate::subdivision::Subdivision;
use crate::{Checked, require};

impl<'a> Checker<'a> {
    pub(crate) fn name(&self, parameter: ParameterId) -> Checked<&'a str> {
        match self.question.parameters.get(parameter.index()) {
            Some(name) => Ok(name),
            None => Err(format!("there is no parameter {}", parameter.0)),
        }
    }

    pub(crate) fn require_parameter(&self, parameter: ParameterId) -> Checked {
        self.name(parameter).map(drop)
    }

    /// The name of a parameter that can move alone. For one that cannot, a derivative means nothing.
    pub(crate) fn movable(&self, parameter: ParameterId) -> Checked<&'a str> {
        let name = self.name(parameter)?;
        require!(
            !self.posed.chart.is_tied(parameter),
            "an equation keeps {name} from moving alone"
        );
        Ok(name)
    }

    /// Proves the strict signs of some derivatives at one point, and keeps them for [`Self::not_monotone_verdict`].
    /// That is also where a parameter must be able to move alone.
    pub(crate) fn witnesses(&mut self, Witnesses { form, point, signs }: &Witnesses) -> Checked {
        let point = self
            .point_in_region(point)
            .ok_or("the witness lies outside the region")?;
        let mut parameters = Vec::new();
        for &(parameter, _) in signs {
            self.require_parameter(parameter)?;
            parameters.push(parameter);
        }

        let budget = &mut self.control.budget(AMPLE_WORK);
        let found =
            self.evaluator(*form)?
                .slope_signs(&self.posed.region, &point, &parameters, budget);
        for (&(parameter, direction), sign) in signs.iter().zip(found) {
            require!(
                sign.and_then(Direction::of_sign) == Some(direction),
                "the derivative in {} does not have the claimed sign",
                self.name(parameter)?
            );
        }
        self.witnessed.extend(signs);
        Ok(())
    }

    pub(crate) fn not_monotone_verdict(&mut self, parameter: ParameterId) -> Checked {
        let name = self.movable(parameter)?;
        for direction in Direction::BOTH {
            require!(
                self.witnessed.contains(&(parameter, direction)),
                "the derivative in {name} was not shown with both signs"
            );
        }
        self.not_monotone.insert(parameter);
        Ok(())
    }

    pub(crate) fn monotone_verdict(
        &mut self,
        parameter: ParameterId,
        direction: Direction,
        cover: &[Cover],
    ) -> Checked {
        let name = self.movable(parameter)?;
        if !matches!(self.topic, Topic::InfiniteValue) {
            self.cover(parameter, direction, cover)
                .map_err(|why| format!("the verdict on {name}: {why}"))?;
        }
        self.monotone.insert((parameter, direction));
        Ok(())
    }

    /// The region is convex, and the value is continuous on each leaf with its borders. So a derivative with one sign on
    /// every leaf is a verdict.
    fn cover(&self, parameter: ParameterId, direction: Direction, cover: &[Cover]) -> Checked {
        self.each_leaf(cover, |position, id, part| {
            let proof = self.proofs.get(id.0 as usize);
            require!(
                proof.is_some_and(|proof| proof.shows(parameter, direction, part)),
                "proof {} does not show it on the box of node {position}",
                id.0
            );
            Ok(())
        })
    }

    /// Requires a complete subdivision of the region, and verifies each leaf, given its position, its proof and its box.
    pub(crate) fn each_leaf(
        &self,
        cover: &[Cover],
        verify: impl Fn(usize, ProofId, &Region) -> Checked,
    ) -> Checked {
        let mut subdivision = Subdivision::of(self.posed);
        for (position, node) in cover.iter().enumerate() {
            match node {
                Cover::Split(along, at) => subdivision.split(position, *along, at)?,
                Cover::Outside => subdivision.skip_outside(position)?,
                Cover::Proof(id) => verify(position, *id, &*subdivision.next_box()?)?,
            }
        }
        require!(
            subdivision.is_complete(),
            "the subdivision leaves a part of the region open"
        );
        Ok(())
    }
}
