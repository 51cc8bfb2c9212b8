//! The work on one box: series of ever more digits, and gaps of ever more pairs, until they show the derivatives' signs.

use monoprob_algebra::{Budget, ParameterId, Region};
use monoprob_equations::{ChainBox, ChainSolver, Series, SeriesSlope};
use monoprob_model::evidence::{ChainArgument, ChainClaim, Direction};

use crate::monotonicity::samples::Space;

/// The first series has the terms that matter to so many binary digits of the value.
const FIRST_DIGITS: i16 = 10;
/// Each further one has so many more, and the last one so many more in all.
const MORE_DIGITS: usize = 4;
const MOST_DIGITS: i16 = 90;
/// A series, or a set of gaps, is expected to cost so many times the one before.
const GROWTH: u64 = 3;
/// Refining ends when this many series in a row have not brought an error down to this share.
const PATIENCE: u32 = 2;
const PROGRESS: f64 = 0.5;
/// An error that is within this factor of what is needed, and falls, is worth the work of later rounds.
const WITHIN_REACH: f64 = 8.0;
/// Two series agree on a least value if they differ by this share of it.
const AGREEMENT: f64 = 0.25;
/// An error may be this share of the least value that was guessed.
const USABLE_ERROR: f64 = 0.9;
/// The work of guessing a polynomial's least value, and that allowed for its sign, for each term of the series.
const GUESS_WORK: u64 = 8;
const SIGN_WORK: u64 = 600;
/// The sign of a short polynomial gets the work of one with so many terms.
const FEWEST_TERMS: usize = 200;
/// Gaps follow at most so many pairs, in turn. The first try gets one in this many parts of the work.
const PAIRS: [u32; 4] = [2_000, 16_000, 128_000, 1_000_000];
const GAP_PARTS: u64 = 3;

/// For one chain or several.
pub(crate) struct ChainAttempt<'a> {
    pub part: &'a Region,
    pub(super) budget: Budget,
    /// What later rounds would add to that. It is taken early once a series comes near to a proof.
    pub(super) reserve: u64,
    /// A series with so many terms is the last.
    pub(super) most_terms: usize,
    /// Whether the work has ended before that, or before the errors ceased to fall.
    pub(super) is_starved: bool,
    /// A point where a derivative seems to have the other sign than at the centre.
    pub(super) against: Option<Vec<f64>>,
    /// Where a split would help most.
    pub(super) along: Option<ParameterId>,
}

/// A parameter whose direction is still sought.
struct Open {
    parameter: ParameterId,
    /// That of the last series at the centre.
    direction: Direction,
    /// The least value that was guessed for its derivative times that direction's sign.
    lowest: f64,
    /// Whether the series before agreed on that.
    is_settled: bool,
    /// The least bound on its error so far.
    error: f64,
}

/// The search for the claims about one chain.
struct Search<'a> {
    on_box: &'a ChainBox<'a>,
    open: Vec<Open>,
    claims: Vec<ChainClaim>,
}

impl<'a> ChainAttempt<'a> {
    pub(super) fn new(part: &'a Region, budget: Budget) -> Self {
        ChainAttempt {
            part,
            budget,
            reserve: 0,
            most_terms: usize::MAX,
            is_starved: false,
            against: None,
            along: None,
        }
    }

    /// The directions that it shows for some of these parameters.
    pub fn prove(&mut self, solver: &ChainSolver, parameters: &[ParameterId]) -> Vec<ChainClaim> {
        let mut claims = Vec::new();
        if let Some(on_box) = solver.on_box(self.part, &mut self.budget) {
            let mut search = Search {
                on_box: &on_box,
                open: parameters.iter().copied().map(Open::new).collect(),
                claims: Vec::new(),
            };
            self.run(&mut search);
            claims = search.claims;
        }
        self.is_starved |= self.budget.left() == 0;
        claims
    }

    /// The first series suggests the directions for the gaps. `None` means that it has given up.
    fn run(&mut self, search: &mut Search) -> Option<()> {
        let value = search.on_box.expand(i16::MIN, &mut self.budget)?.estimate();
        let first = FIRST_DIGITS - binary_exponent(value)?;
        self.survey(search, first)?;
        let work = self.budget.left() / GAP_PARTS;
        let mut next_cost = self
            .budget
            .limited(work, |budget| search.gaps(PAIRS[0], budget));

        self.refine(search, first);
        // A box that may be split is better off with that.
        let may_split = self.most_terms < usize::MAX;
        for &pairs in &PAIRS[1..] {
            if may_split || next_cost? > self.budget.left() {
                break;
            }
            next_cost = search.gaps(pairs, &mut self.budget);
        }
        Some(())
    }

    /// Takes series of more digits than the first, for as long as that promises something.
    fn refine(&mut self, search: &mut Search, first: i16) -> Option<()> {
        let mut setbacks = 0;
        for digits in (first..first + MOST_DIGITS).step_by(MORE_DIGITS).skip(1) {
            if search.open.is_empty() {
                break;
            }
            let before = self.budget.left();
            let series = self.survey(search, digits)?;
            let cost = before - self.budget.left();
            if let Some(has_progress) = self.conclude(search, &series, digits)? {
                setbacks = if has_progress { 0 } else { setbacks + 1 };
            }
            if setbacks == PATIENCE || series.term_count() >= self.most_terms {
                break;
            }

            if GROWTH * cost > self.budget.left()
                && setbacks == 0
                && search.open.iter().any(Open::is_within_reach)
            {
                self.budget = self
                    .budget
                    .fork(self.budget.left() + std::mem::take(&mut self.reserve));
            }
            if GROWTH * cost > self.budget.left() {
                self.is_starved = true;
                break;
            }
        }
        Some(())
    }

    /// Makes a series and reads the open derivatives off it. One that changes its sign is given up.
    fn survey<'b>(&mut self, search: &mut Search<'b>, digits: i16) -> Option<Series<'b>> {
        let series = search.on_box.expand(digits, &mut self.budget)?;
        let terms = series.term_count();
        tracing::debug!(digits, terms, left = self.budget.left(), "a series");
        self.budget
            .spend(GUESS_WORK * (terms * search.open.len()) as u64)
            .ok()?;

        let space = Space::new(self.part);
        search.open.retain_mut(|open| {
            let Some(slope) = series.unbounded_slope(open.parameter) else {
                return false;
            };
            let point = open.read(&slope, &space);
            let changes_sign = open.is_settled && open.lowest < 0.0;
            if changes_sign {
                self.against.get_or_insert(point);
            }
            self.along = slope.steepest().or(self.along);
            !changes_sign
        });
        Some(series)
    }

    /// Bounds the errors of the derivatives that seem to keep their sign, and claims those that do.
    ///
    /// Unless it gives up, it tells whether an error has fallen, if there were any to bound.
    fn conclude(
        &mut self,
        search: &mut Search,
        series: &Series,
        digits: i16,
    ) -> Option<Option<bool>> {
        let promising = search.open.iter().filter(|open| open.is_settled);
        let promising: Vec<ParameterId> = promising.map(|open| open.parameter).collect();
        if promising.is_empty() {
            return Some(None);
        }
        let slopes = series.slopes(&promising, &mut self.budget)?;

        let sign_work = SIGN_WORK * series.term_count().max(FEWEST_TERMS) as u64;
        let mut has_progress = false;
        for (parameter, slope) in promising.into_iter().zip(slopes) {
            let open = search
                .open
                .iter_mut()
                .find(|open| open.parameter == parameter)?;
            let error = slope.error();
            tracing::debug!(
                parameter = parameter.0,
                lowest = open.lowest,
                error,
                "a derivative of the series"
            );
            has_progress |= error < PROGRESS * open.error;
            open.error = open.error.min(error);

            let direction = open.direction;
            if error < USABLE_ERROR * open.lowest
                && self
                    .budget
                    .limited(sign_work, |budget| slope.shows(direction, budget))
            {
                search.claim(parameter, direction, ChainArgument::Series(digits));
            }
        }
        Some(Some(has_progress))
    }
}

impl Search<'_> {
    fn claim(&mut self, parameter: ParameterId, direction: Direction, argument: ChainArgument) {
        self.open.retain(|open| open.parameter != parameter);
        self.claims.push(ChainClaim {
            parameter,
            direction,
            argument,
        });
    }

    /// Claims what gaps show. If more pairs may show more, it returns what they are expected to cost.
    fn gaps(&mut self, pairs: u32, budget: &mut Budget) -> Option<u64> {
        let goals: Vec<_> = self
            .open
            .iter()
            .map(|open| (open.parameter, open.direction))
            .collect();
        if goals.is_empty() {
            return None;
        }
        let before = budget.left();
        let result = self.on_box.gaps(&goals, pairs as usize, budget)?;
        let work = before - budget.left();
        tracing::debug!(pairs, work, bounds = ?result.bounds, "gaps by event");

        for ((parameter, direction), bound) in goals.into_iter().zip(result.bounds) {
            if bound < 0.0 {
                self.claim(parameter, direction, ChainArgument::Gaps(pairs));
            }
        }
        (!result.is_complete).then_some(GROWTH * GROWTH * work)
    }
}

impl Open {
    fn new(parameter: ParameterId) -> Open {
        Open {
            parameter,
            direction: Direction::Increasing,
            lowest: 0.0,
            is_settled: false,
            error: f64::INFINITY,
        }
    }

    /// Notes what a series says, and returns the point of the least value.
    fn read(&mut self, slope: &SeriesSlope, space: &Space) -> Vec<f64> {
        self.direction = match slope.estimate() < 0.0 {
            true => Direction::Decreasing,
            false => Direction::Increasing,
        };
        let mut point = space.point(0);
        let lowest = slope.guess_lowest(self.direction, &mut point);
        self.is_settled = (lowest - self.lowest).abs() < AGREEMENT * lowest.abs();
        self.lowest = lowest;

        for (coordinate, &[low, high]) in point.iter_mut().zip(&space.ends) {
            *coordinate = coordinate.max(low).min(high);
        }
        point
    }

    fn is_within_reach(&self) -> bool {
        self.error < WITHIN_REACH * self.lowest
    }
}

/// Read from the bits, as a logarithm may differ from one platform to another.
fn binary_exponent(value: f64) -> Option<i16> {
    let biased = (value.abs().to_bits() >> (f64::MANTISSA_DIGITS - 1)) as i16;
    value
        .is_normal()
        .then_some(biased + f64::MIN_EXP as i16 - 2)
}
