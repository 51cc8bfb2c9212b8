//! Seeded random specimens.

use monoprob_algebra::Random;

use crate::oracle::{self, Instance};
use crate::specimen::{
    Action, Bounds, Branch, Context, Filter, FilterOperator, GRID, Kind, Operation, Property,
    Specimen, Term,
};

/// Choices that read as what they are.
pub trait Dice {
    fn one_in(&mut self, times: usize) -> bool;
    /// A number from `low` to `high`, both included.
    fn between(&mut self, low: i64, high: i64) -> i64;
    fn pick<T: Clone>(&mut self, options: &[T]) -> T;
}

impl Dice for Random {
    fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }

    fn between(&mut self, low: i64, high: i64) -> i64 {
        low + self.below((high - low + 1) as usize) as i64
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }
}

/// Chains and decision processes of up to eight states: with and without cycles, with wide rows, with copies of
/// states, and with rewards of one sign or both.
pub fn specimen(random: &mut Random) -> Specimen {
    let shape = Shape::new(random);
    let mut states: Vec<_> = (0..shape.states)
        .map(|state| shape.actions(state, random))
        .collect();

    // Copies, and near copies, are what lumping has to tell apart.
    for _ in 0..random.below(3) {
        let original = random.below(shape.states);
        let copy = random.below(shape.states);
        states[copy] = states[original].clone();
        if random.one_in(2) {
            states[copy][0].branches[0].to = shape.successor(copy, random);
        }
    }

    let mut specimen = Specimen::new(shape.kind, states, shape.property);
    specimen.bounds = std::array::from_fn(|_| bounds(random));
    if random.one_in(8) {
        let [p, q, _] = specimen.bounds;
        specimen.budget = Some((p.low + p.high + q.low + q.high) / 2);
    }
    specimen
}

fn bounds(random: &mut Random) -> Bounds {
    let low = random.between(1, GRID - 4);
    if random.one_in(2) {
        return Bounds {
            low: 2,
            high: GRID - 2,
        };
    }
    Bounds {
        low,
        high: random.between(low + 1, GRID - 1),
    }
}

struct Shape {
    kind: Kind,
    property: Property,
    states: usize,
    parameters: usize,
    is_acyclic: bool,
    has_negative_rewards: bool,
}

impl Shape {
    fn new(random: &mut Random) -> Shape {
        let kind = match random.below(8) {
            0 => Kind::Ctmc,
            1 | 2 => Kind::Mdp {
                maximise: random.one_in(2),
            },
            _ => Kind::Dtmc,
        };
        // A CTMC has no steps to count.
        let property = match random.below(if kind == Kind::Ctmc { 8 } else { 10 }) {
            0..=3 => Property::Eventually,
            4 => Property::Never,
            5..=7 => Property::RewardUntil,
            8 => Property::Within(1 + random.below(4)),
            _ => Property::Cumulative(1 + random.below(3)),
        };
        // The oracle tries every scheduler.
        let most_states = if matches!(kind, Kind::Mdp { .. }) {
            5
        } else {
            8
        };
        Shape {
            kind,
            property,
            states: random.between(2, most_states) as usize,
            has_negative_rewards: random.one_in(4),
            parameters: 1 + random.below(3),
            is_acyclic: random.one_in(3),
        }
    }

    fn successor(&self, state: usize, random: &mut Random) -> usize {
        let first = if self.is_acyclic || random.one_in(2) {
            state + 1
        } else {
            0
        };
        // The trap makes an expected reward infinite, so it is rare there.
        let may_be_trap = self.property != Property::RewardUntil || random.one_in(12);
        let last = self.states + usize::from(may_be_trap);
        random.between(first as i64, last as i64) as usize
    }

    /// A function strictly between 0 and 1 on the open unit box.
    fn share(&self, random: &mut Random) -> Term {
        let p = Term::Parameter(random.below(self.parameters));
        let q = Term::Parameter(random.below(self.parameters));
        match random.below(14) {
            0..=2 => Term::Fraction(random.between(1, 4), 5),
            3 => p.with('*', q),
            4 => p.clone().with('/', p.with('+', q)),
            5 => p.with('*', q.complement()),
            6 => p.with('+', q).with('/', Term::Fraction(2, 1)),
            _ => p,
        }
    }

    fn actions(&self, state: usize, random: &mut Random) -> Vec<Action> {
        let count = match self.kind {
            Kind::Mdp { .. } => 1 + random.below(3).min(random.below(3)),
            Kind::Dtmc | Kind::Ctmc => 1,
        };
        let mut actions: Vec<_> = (0..count).map(|_| self.action(state, random)).collect();
        if let [first, second] = &actions[..]
            && random.one_in(3)
        {
            actions.push(mixture(first, second, &self.share(random)));
        }
        actions
    }

    fn action(&self, state: usize, random: &mut Random) -> Action {
        let width = random.pick(&[1, 2, 2, 2, 2, 2, 3, 3, 4]);
        let weights = if self.kind == Kind::Ctmc {
            (0..width).map(|_| self.rate(random)).collect()
        } else {
            self.distribution(width, random)
        };
        let reward = self.reward(random);
        let branch = |weight| Branch {
            weight,
            to: self.successor(state, random),
        };
        Action {
            reward,
            branches: weights.into_iter().map(branch).collect(),
        }
    }

    fn rate(&self, random: &mut Random) -> Term {
        self.share(random)
            .with('*', Term::Fraction(random.between(1, 3), 1))
    }

    /// Splits one weight in two until there are enough.
    fn distribution(&self, width: usize, random: &mut Random) -> Vec<Term> {
        let mut weights = vec![Term::ONE];
        while weights.len() < width {
            let whole = weights.swap_remove(random.below(weights.len()));
            let share = self.share(random);
            for part in [share.clone(), share.complement()] {
                weights.push(if whole == Term::ONE {
                    part
                } else {
                    whole.clone().with('*', part)
                });
            }
        }
        weights
    }

    fn reward(&self, random: &mut Random) -> Term {
        let size = match random.below(6) {
            0..=2 => Term::ZERO,
            3 => self.share(random),
            _ => Term::Fraction(random.between(1, 3), 1),
        };
        if self.has_negative_rewards && random.one_in(2) {
            Term::ZERO.with('-', size)
        } else {
            size
        }
    }
}

/// The action that takes the first with this probability, and otherwise the second.
fn mixture(first: &Action, second: &Action, share: &Term) -> Action {
    let shares = [(first, share.clone()), (second, share.clone().complement())];
    let mut mixed = Action {
        reward: Term::ZERO,
        branches: Vec::new(),
    };
    for (action, share) in shares {
        let scaled = |term: &Term| share.clone().with('*', term.clone());
        mixed.reward = mixed.reward.with('+', scaled(&action.reward));
        mixed
            .branches
            .extend(action.branches.iter().map(|branch| Branch {
                weight: scaled(&branch.weight),
                to: branch.to,
            }));
    }
    mixed
}

/// The one irrational number of specimens.
pub const ROOT: Term = Term::InverseRoot(7);

/// A specimen with what the front end has to get right: rounded rows, tiny weights, roots, parameters that are fixed, also
/// where edges vanish, deadlocks and filters.
pub fn rough_specimen(random: &mut Random) -> Specimen {
    let mut specimen = specimen(random);
    specimen.budget = None;
    specimen.targets_deadlock = random.one_in(if specimen.kind == Kind::Ctmc { 2 } else { 6 });
    for _ in 0..random.below(3) {
        roughen_row(&mut specimen, random);
    }

    if random.one_in(8) {
        specimen.replace(&Term::Parameter(1), &ROOT);
    }
    if random.one_in(4) {
        specimen.bounds[0].high = GRID;
    }

    for parameter in 0..specimen.bounds.len() {
        let inner = random.between(1, GRID - 1);
        let value = random.pick(&[0, 0, GRID, inner, inner]);
        let mut fixed = specimen.clone();
        fixed.bounds[parameter] = Bounds {
            low: value,
            high: value,
        };
        if random.one_in(2) && is_sound(&fixed) {
            specimen = fixed;
        }
    }

    if random.one_in(2) {
        let mut filtered = specimen.clone();
        filtered.filter = Some(filter(&specimen, random));
        if is_sound(&filtered) {
            specimen = filtered;
        }
    }
    specimen
}

/// The specimen with its property in some arithmetic or under a condition, if one is found in which it has a value.
pub fn in_context(specimen: &Specimen, random: &mut Random) -> Specimen {
    const ATTEMPTS: usize = 8;
    let mut changed = specimen.clone();
    for _ in 0..ATTEMPTS {
        changed.context = context(specimen, random);
        if is_sound(&changed) {
            return changed;
        }
    }
    specimen.clone()
}

fn context(specimen: &Specimen, random: &mut Random) -> Context {
    let is_chain = !matches!(specimen.kind, Kind::Mdp { .. });
    let is_plain =
        specimen.filter.is_none() && !specimen.targets_deadlock && !specimen.property.is_long_run();
    if is_chain && is_plain && specimen.property.is_probability() && random.one_in(2) {
        return Context::Given {
            state: random.below(specimen.goal()),
            is_visited: random.one_in(2),
        };
    }

    let mut operation = random.pick(&Operation::ALL);
    if random.one_in(2) {
        // A reward may change its sign within the region, so only probabilities divide.
        if operation == Operation::Divide && !specimen.property.is_probability() {
            operation = Operation::Subtract;
        }
        let term = random.pick(&[
            Term::ONE,
            Term::Fraction(1, 2),
            Term::Parameter(0),
            Term::Parameter(1),
        ]);
        return Context::AfterTerm(term, operation);
    }

    let mut others = vec![Property::Eventually, Property::Never];
    if specimen.kind != Kind::Ctmc {
        others.extend([Property::Within(2), Property::Within(3)]);
    }
    if specimen.property.is_long_run() {
        others.extend([Property::Share(1), Property::Share(2)]);
    }
    if operation != Operation::Divide && !specimen.property.is_probability() {
        others.extend([specimen.property, Property::RewardUntil]);
    }
    Context::BeforeProperty(operation, random.pick(&others))
}

fn roughen_row(specimen: &mut Specimen, random: &mut Random) {
    let to = random.below(specimen.trap() + 1);
    let state = random.below(specimen.goal());
    let branches = &mut specimen.states[state][0].branches;
    let position = random.below(branches.len());
    let weight = branches[position].weight.clone();
    let tiny = Term::Fraction(1, 10i64.pow(random.pick(&[7, 9, 17])));
    match random.below(3) {
        0 => {
            let rounding = Term::Fraction(random.pick(&[999_999, 999_997, 1_000_002]), 1_000_000);
            branches[position].weight = rounding.with('*', weight);
        }
        // On top of a row that was whole.
        1 => branches.push(Branch { weight: tiny, to }),
        // Split off, so that the row stays whole.
        _ => {
            branches[position].weight = weight.clone().with('*', tiny.clone().complement());
            branches.push(Branch {
                weight: weight.with('*', tiny),
                to,
            });
        }
    }
}

fn filter(specimen: &Specimen, random: &mut Random) -> Filter {
    use FilterOperator::{Average, Max, Min, Print, State};
    let mut states: Vec<_> = (0..=random.below(3))
        .map(|_| random.below(specimen.trap()))
        .collect();
    states.sort_unstable();
    states.dedup();
    Filter {
        operator: random.pick(&[Min, Min, Max, Max, Average, Average, State, Print]),
        states,
    }
}

/// Whether the model is defined, the filter has states to range over, and the property has a value. Only a fixed parameter can make a weight
/// vanish, so one point tells.
pub fn is_sound(specimen: &Specimen) -> bool {
    let Some(instance) = Instance::new(specimen, &specimen.lowest_corner()) else {
        return false;
    };
    let has_starts = specimen.filter.as_ref().is_none_or(|filter| {
        let starts = instance.reachable_among(&filter.states).len();
        match filter.operator {
            FilterOperator::Print => true,
            FilterOperator::State => starts == 1,
            _ => starts > 0,
        }
    });
    let has_value = || oracle::try_value(specimen, &specimen.lowest_corner()).is_some();
    has_starts && (specimen.context == Context::Alone || has_value())
}

/// The specimen with one branch led elsewhere or one reward negated, or on a wider region.
pub fn neighbour(specimen: &Specimen, random: &mut Random) -> Specimen {
    let mut other = specimen.clone();
    let actions = &mut other.states[random.below(specimen.goal())];
    let position = random.below(actions.len());
    let action = &mut actions[position];
    match random.below(4) {
        0 => {
            other.bounds = [Bounds::WIDEST; 3];
            other.budget = None;
        }
        1 => action.reward = Term::ZERO.with('-', action.reward.clone()),
        _ => {
            let branch = random.below(action.branches.len());
            action.branches[branch].to = random.below(specimen.trap() + 1);
        }
    }
    other
}
