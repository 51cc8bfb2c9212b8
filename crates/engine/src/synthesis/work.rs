//! Counts the work of a search, and says when it has to end. Threads add to the counts, but only sums are read.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The multiplications after which a search of effort 1 gives up: about a minute.
const WORK: u64 = 30_000_000_000;
/// Whatever the limit, the work of so many solutions is allowed, which gets a search to its first box.
const LEAST_SOLUTIONS: u64 = 4;
/// The boxes after which it does, which bounds its memory.
const BOXES: u64 = 1_000_000;
/// A box adds two nodes to the tree, and a partition lists each with all its ranges. These are their bytes.
const BYTES_PER_BOX: usize = 1000;
const BYTES_PER_RANGE: usize = 800;
/// Refining an optimum may multiply the work and the boxes by this, and add some to each.
const REFINEMENT_FACTOR: u64 = 4;
const REFINEMENT_WORK: u64 = 30_000_000;
const REFINEMENT_SOLUTIONS: u64 = 100;
const REFINEMENT_BOXES: u64 = 2_000;

/// What a computation takes.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    /// The points at which it gives the value.
    pub points: u64,
    /// Its time, in plain solutions.
    pub solutions: u64,
}

impl Cost {
    pub const ESTIMATE: Cost = Cost::of_one_point(1);
    pub const ENCLOSURE: Cost = Cost::of_one_point(2);
    pub const GRADIENT: Cost = Cost::of_one_point(3);
    pub const LEVERAGE: Cost = Cost::of_one_point(5);

    const fn of_one_point(solutions: u64) -> Cost {
        Cost {
            points: 1,
            solutions,
        }
    }
}

pub(super) struct Work {
    /// The multiplications of one solution at a point, overheads included.
    pub unit: u64,
    /// The totals at which the search ends.
    pub most_multiplications: u64,
    most_boxes: u64,
    multiplications: AtomicU64,
    evaluations: AtomicU64,
    boxes: AtomicU64,
}

impl Work {
    pub fn new(unit: u64, options: &super::Options, parameters: usize, memory: usize) -> Work {
        let effort = u64::from(options.effort.max(1));
        let fitting = memory / (BYTES_PER_BOX + BYTES_PER_RANGE * parameters);
        Work {
            unit,
            most_multiplications: WORK
                .saturating_mul(effort)
                .min(options.max_work.max(LEAST_SOLUTIONS * unit)),
            most_boxes: options.max_boxes.min(BOXES * effort).min(fitting as u64),
            multiplications: AtomicU64::new(0),
            evaluations: AtomicU64::new(0),
            boxes: AtomicU64::new(0),
        }
    }

    pub fn count(&self, cost: Cost) {
        self.evaluations.fetch_add(cost.points, Relaxed);
        self.spend(cost.solutions * self.unit);
    }

    pub fn count_box(&self) {
        self.boxes.fetch_add(1, Relaxed);
    }

    pub fn spend(&self, multiplications: u64) {
        self.multiplications.fetch_add(multiplications, Relaxed);
    }

    /// The multiplications so far.
    pub fn spent(&self) -> u64 {
        self.multiplications.load(Relaxed)
    }

    pub fn evaluations(&self) -> u64 {
        self.evaluations.load(Relaxed)
    }

    pub fn boxes(&self) -> u64 {
        self.boxes.load(Relaxed)
    }

    pub fn is_exhausted(&self) -> bool {
        self.spent() > self.most_multiplications || self.boxes() >= self.most_boxes
    }

    /// Leaves only a few times the work so far, for improving an answer that is complete already.
    pub fn limit_to_refinement(&mut self) {
        let extra = REFINEMENT_WORK.max(REFINEMENT_SOLUTIONS * self.unit);
        let multiplications = REFINEMENT_FACTOR * self.spent() + extra;
        let boxes = REFINEMENT_FACTOR * self.boxes() + REFINEMENT_BOXES;
        self.most_multiplications = self.most_multiplications.min(multiplications);
        self.most_boxes = self.most_boxes.min(boxes);
    }
}
