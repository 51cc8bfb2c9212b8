//! A binary tree of boxes, on each of which some goals are proven. The largest open boxes are taken first. A map
//! of many parameters cannot finish, so there those go first that promise the most volume for their work.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use monoprob_algebra::{Budget, ParameterId, Range, Rational, Region, Ruler, Scale, ratio, to_f64};
use monoprob_model::Control;
use monoprob_model::evidence::{Cover, ProofId};

use super::goals::Goal;
use super::survey::FEW;
use crate::parallel;

/// How many boxes are taken together. It is fixed, so that threads change nothing.
const BATCH: usize = 8;
const DEEPEST: u32 = 120;
/// A proof is expected on ranges whose width is this share of their middle.
const PROVABLE_WIDTH: f64 = 0.5;
/// The bounds on a box that falls short by more than this say little about its parts.
const WORST_SHORTFALL: f64 = 3.0;

pub(crate) struct Subdivision {
    /// The first is the whole region.
    pub cells: Vec<Cell>,
    /// How they are split and measured.
    pub ruler: Ruler,
    /// By their promise, whose bits have its order, and then by their position.
    queue: BinaryHeap<(u64, Reverse<usize>)>,
    /// Whether either direction settles a parameter on a box, as in a map.
    either_direction: bool,
}

pub(crate) struct Cell {
    pub region: Region,
    depth: u32,
    /// The goals that are not proven here or above.
    open: Vec<Goal>,
    proven: Option<(ProofId, Vec<Goal>)>,
    pub split: Option<Split>,
    pub is_outside: bool,
}

pub(crate) struct Split {
    along: ParameterId,
    at: Rational,
    /// The position of the lower part. The upper one follows it.
    lower: usize,
}

/// Works on one box. Several are examined side by side.
pub(crate) trait Examiner: Sync {
    type Proof: Send;

    /// The work that one box may take.
    fn work(&self) -> u64;

    /// The scale in whose middle a range is split, given that in which it is measured.
    fn cutting_scale(&self, _range: &Range, measured: Scale) -> Scale {
        measured
    }

    /// `depth` counts the splits that made the box.
    fn examine(
        &self,
        region: &Region,
        ruler: &Ruler,
        depth: u32,
        open: &[Goal],
    ) -> BoxResult<Self::Proof>;
}

/// What one box gave.
pub(crate) struct BoxResult<Proof> {
    /// With the goals that it proves.
    pub proof: Option<(Proof, Vec<Goal>)>,
    /// The box's centre, if floats contradict a goal there.
    pub against: Option<Vec<f64>>,
    /// The parameter to split next.
    pub along: Option<ParameterId>,
    /// A guess at the factor by which the box must shrink for a proof.
    pub shortfall: Option<f64>,
    pub spent: u64,
}

/// Where a subdivision gets its goals from, and leaves what it finds.
pub(crate) trait Client<Proof> {
    fn wants(&self, goal: Goal) -> bool;
    fn keep(&mut self, proof: Proof) -> ProofId;
    fn contradicted_at(&mut self, point: Vec<f64>);
}

impl Cell {
    fn new(region: Region, depth: u32, open: Vec<Goal>) -> Cell {
        Cell {
            region,
            depth,
            open,
            proven: None,
            split: None,
            is_outside: false,
        }
    }

    /// The proof of a goal on this very box.
    pub fn proof_of(&self, goal: Goal) -> Option<ProofId> {
        let (proof, goals) = self.proven.as_ref()?;
        goals.contains(&goal).then_some(*proof)
    }
}

impl Split {
    /// The two parts, in the order in which to push them on a stack so that the lower one comes first.
    pub fn parts_to_push(&self) -> [usize; 2] {
        [self.lower + 1, self.lower]
    }
}

impl Subdivision {
    /// Splits until each goal is proven on every box.
    pub fn for_goals(region: &Region, goals: Vec<Goal>) -> Self {
        Subdivision {
            cells: vec![Cell::new(region.clone(), 0, goals)],
            ruler: Ruler::natural(region),
            queue: BinaryHeap::from([(0, Reverse(0))]),
            either_direction: false,
        }
    }

    /// Splits until each parameter has one of its goals proven on every box.
    pub fn for_map(region: &Region, ruler: Ruler, goals: Vec<Goal>) -> Self {
        Subdivision {
            ruler,
            either_direction: true,
            ..Subdivision::for_goals(region, goals)
        }
    }

    /// Takes the next batch of boxes. Returns whether it may go on.
    pub fn advance<E: Examiner>(
        &mut self,
        examiner: &E,
        client: &mut dyn Client<E::Proof>,
        budget: &mut Budget,
        control: &Control,
    ) -> bool {
        let mut batch = Vec::new();
        while batch.len() < BATCH
            && let Some((_, Reverse(index))) = self.queue.pop()
        {
            let open = &mut self.cells[index].open;
            open.retain(|&goal| client.wants(goal));
            if !open.is_empty() {
                batch.push(index);
            }
        }

        let results = parallel::map(&batch, examiner.work(), control.threads, |&index| {
            let cell = &self.cells[index];
            examiner.examine(&cell.region, &self.ruler, cell.depth, &cell.open)
        });

        let spent = results.iter().map(|result| result.spent).sum();
        for (index, result) in batch.into_iter().zip(results) {
            self.enter(index, result, examiner, client);
        }
        budget.spend(spent).is_ok() && !self.queue.is_empty()
    }

    /// Notes what a box gave, and splits it if goals are left.
    fn enter<E: Examiner>(
        &mut self,
        index: usize,
        result: BoxResult<E::Proof>,
        examiner: &E,
        client: &mut dyn Client<E::Proof>,
    ) {
        let cell = &mut self.cells[index];
        if let Some(point) = result.against {
            client.contradicted_at(point);
        }
        if let Some((proof, goals)) = result.proof {
            let settles = |done: &Goal, open: &Goal| {
                open == done || (self.either_direction && open.parameter == done.parameter)
            };
            cell.open
                .retain(|open| !goals.iter().any(|done| settles(done, open)));
            cell.proven = Some((client.keep(proof), goals));
        }
        if let Some(along) = result.along
            && !cell.open.is_empty()
            && cell.depth < DEEPEST
        {
            let range = &cell.region.ranges[along.index()];
            let scale = examiner.cutting_scale(range, self.ruler.scale(along));
            self.split(index, along, scale, result.shortfall);
        }
    }

    fn split(&mut self, index: usize, along: ParameterId, scale: Scale, shortfall: Option<f64>) {
        let first_new = self.cells.len();
        let cell = &mut self.cells[index];
        // A short number near the middle keeps exact arithmetic cheap.
        let range = &cell.region.ranges[along.index()];
        let at = scale.short_value(range, [ratio(9, 20), ratio(11, 20)]);
        let (lower, upper) = cell.region.split(along, &at);
        let open = std::mem::take(&mut cell.open);
        let depth = cell.depth + 1;
        cell.split = Some(Split {
            along,
            at,
            lower: first_new,
        });

        for region in [lower, upper] {
            let mut part = Cell::new(region, depth, open.clone());
            part.is_outside = !part.region.is_box() && part.region.is_provably_empty();
            if !part.is_outside {
                let promise = self.promise(&part.region, shortfall).to_bits();
                self.queue.push((promise, Reverse(self.cells.len())));
            }
            self.cells.push(part);
        }
    }

    /// In a map of many parameters, the volume of a part of the box that is small enough for a proof.
    fn promise(&self, part: &Region, shortfall: Option<f64>) -> f64 {
        let varying = part.ranges.iter().filter(|range| !range.is_fixed());
        if !self.either_direction || varying.clone().count() <= FEW {
            return 0.0;
        }
        let shortfall = shortfall
            .filter(|factor| !factor.is_nan())
            .map_or(1.0, |factor| factor.clamp(1.0, WORST_SHORTFALL));
        let pieces = |range: &Range| {
            let [low, high] = [&range.low, &range.high].map(to_f64);
            let relative_width = 2.0 * (high - low) / (low.abs() + high.abs());
            (relative_width / PROVABLE_WIDTH).max(1.0) * shortfall
        };
        self.ruler.volume(&part.ranges) / varying.map(pieces).product::<f64>()
    }

    /// The tree down to the boxes where the goal is proven, if those cover the region.
    pub fn cover(&self, goal: Goal) -> Option<Vec<Cover>> {
        let mut cover = Vec::new();
        let mut stack = vec![0];
        while let Some(index) = stack.pop() {
            let cell = &self.cells[index];
            if cell.is_outside {
                cover.push(Cover::Outside);
            } else if let Some(proof) = cell.proof_of(goal) {
                cover.push(Cover::Proof(proof));
            } else {
                let split = cell.split.as_ref()?;
                cover.push(Cover::Split(split.along, split.at.clone()));
                stack.extend(split.parts_to_push());
            }
        }
        Some(cover)
    }
}
