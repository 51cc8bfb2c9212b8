//! The sign of one derivative of a small CTMC on a wide box.
//!
//! The derivative is the expected total of `g = ∂r + Σ ∂Q(s,t)·(x(t) − x(s))`, or its average in the long run. Either has the
//! sign of the total on one cycle from the anchor. The differences are the values of a network of `pairs`, and that total is
//! the value of a second network. Both are bounded with the worst atoms at each node, which needs no corners of the box.

pub(crate) mod network;
mod pairs;

use monoprob_algebra::{Enclosure, Function, Number, ParameterId, Range, Region};
use monoprob_model::evidence::{Direction, Pair};
use monoprob_model::{Control, RateChain, StateId};

use crate::Formulas;
use crate::guess::rates::{Least, least};
use network::{Network, share_of};
use pairs::Pairs;

/// One term of `g`: the derivative of an atom, times a multiple of a difference or of 1.
struct Push {
    state: StateId,
    atom: usize,
    multiple: Enclosure,
    /// The nodes of the difference, and of its negation.
    nodes: Option<[StateId; 2]>,
}

/// For one chain and one parameter. Boxes must lie in the region that the chain was made for.
pub struct RateSolver {
    atoms: Formulas<Enclosure>,
    /// The atoms' derivatives, negated if the value is.
    slopes: Formulas<Enclosure>,
    pushes: Vec<Push>,
    differences: Network,
    /// The chain, with the moves to the anchor led into the sink.
    cycle: Network,
    anchor: StateId,
    control: Control,
}

/// What one box gave.
#[derive(Default)]
pub struct RateBounds {
    /// The derivative has this sign at every point.
    pub direction: Option<Direction>,
    /// Otherwise a guess at how much each coordinate's width is to blame.
    pub blame: Vec<f64>,
    /// And at the factor by which the box must shrink.
    pub shortfall: Option<f64>,
    /// The multiplications that it took.
    pub work: u64,
}

impl RateSolver {
    /// There is none if the pairs are too many, if the graph decides the value, or if the parameter does not occur.
    pub fn new(chain: &RateChain, parameter: ParameterId, control: &Control) -> Option<Self> {
        if chain.anchor.is_sink() {
            return None;
        }
        let slope = |atom: &Function| match chain.is_negated {
            true => -&atom.derivative(parameter),
            false => atom.derivative(parameter),
        };
        let slopes: Vec<Function> = chain.atoms.iter().map(slope).collect();

        let mut pairs = Pairs::new(chain);
        let mut pushes = Vec::new();
        let mut cycle = Vec::new();
        for (state, row) in (0..).map(StateId).zip(&chain.rows) {
            for (atom, multiple) in &row.rewards {
                let multiple = Enclosure::from_rational(multiple);
                pushes.push(Push {
                    state,
                    atom: *atom,
                    multiple,
                    nodes: None,
                });
            }
            let shares = cycle.push_mut(Vec::new());
            for step in &row.moves {
                let ends = step.to == chain.anchor || step.to.is_sink();
                let to = if ends { StateId::ZERO } else { step.to };
                share_of(shares, step.atom)
                    .moves
                    .push((to, step.count as f64));
                if !slopes[step.atom].is_zero() {
                    let gain = Pair(step.to, state);
                    pushes.push(Push {
                        state,
                        atom: step.atom,
                        multiple: Enclosure::point(step.count as f64),
                        nodes: Some([gain, gain.reversed()].map(|pair| pairs.node(pair))),
                    });
                }
            }
        }
        pushes.retain(|push| !slopes[push.atom].is_zero());
        if pushes.is_empty() {
            return None;
        }
        Some(RateSolver {
            atoms: Formulas::new(&chain.atoms),
            slopes: Formulas::new(&slopes),
            pushes,
            differences: Network::new(pairs.rows()?, control)?,
            cycle: Network::new(cycle, control)?,
            anchor: chain.anchor,
            control: control.clone(),
        })
    }

    pub fn on_box(&self, region: &Region) -> RateBounds {
        let mut bounds = RateBounds::default();
        let coordinates: Vec<Enclosure> = region.ranges.iter().map(Range::enclosure).collect();
        self.bound(&coordinates, &mut bounds);
        bounds
    }

    fn bound(&self, coordinates: &[Enclosure], bounds: &mut RateBounds) -> Option<()> {
        let mut atoms = self.atoms.evaluate(coordinates)?;
        for atom in &mut atoms {
            *atom = atom.max(&Enclosure::zero());
        }
        let slopes = self.slopes.evaluate(coordinates)?;
        let stop = &self.control.stop;
        let nothing = vec![0.0; self.differences.rows.len()];
        let differences = least(&self.differences, &atoms, &nothing, stop, &mut bounds.work)?;
        if !self
            .differences
            .stays_above(&differences.values, &atoms, &nothing)
        {
            return None;
        }

        let mut local = vec![Enclosure::zero(); self.cycle.rows.len()];
        for push in &self.pushes {
            let sum = &mut local[push.state.index()];
            *sum = *sum + slopes[push.atom] * push.factor(&differences.values);
        }
        let mut failures = Vec::new();
        for direction in Direction::BOTH {
            let sign = Enclosure::point(direction.sign());
            let earned: Vec<f64> = local.iter().map(|&push| (sign * push).lo()).collect();
            let totals = least(&self.cycle, &atoms, &earned, stop, &mut bounds.work)?;
            let total = totals.values[self.anchor.index()];
            if total >= 0.0 && self.cycle.stays_above(&totals.values, &atoms, &earned) {
                bounds.direction = Some(direction);
                return Some(());
            }
            failures.push((total, direction, totals));
        }

        // The total lies between the one bound and the negated other, and their distance falls with the width.
        failures.sort_by(|(a, ..), (b, ..)| a.total_cmp(b));
        let [(worse, ..), (better, direction, totals)] = &failures[..] else {
            return None;
        };
        bounds.shortfall = Some((worse + better) / (worse - better));
        let of_atoms = self.blame(*direction, totals, &differences, &atoms, &slopes)?;
        bounds.blame = self.blame_coordinates(&of_atoms, coordinates)?;
        Some(())
    }

    /// About how far the width of each atom lowers the bound on the cycle's total.
    fn blame(
        &self,
        direction: Direction,
        totals: &Least,
        differences: &Least,
        atoms: &[Enclosure],
        slopes: &[Enclosure],
    ) -> Option<Vec<f64>> {
        let mut blame = vec![0.0; atoms.len()];
        let mut start = vec![0.0; totals.values.len()];
        start[self.anchor.index()] = 1.0;
        let times = totals.blame(start, atoms, &mut blame)?;

        let mut used = vec![0.0; differences.values.len()];
        for push in &self.pushes {
            let (time, slope) = (times[push.state.index()], slopes[push.atom]);
            blame[push.atom] += time * slope.width() * push.factor(&differences.values).mid().abs();
            if let Some(nodes) = push.nodes {
                let node = nodes[usize::from(slope.mid() * direction.sign() < 0.0)];
                used[node.index()] += time * slope.magnitude() * push.multiple.mid();
            }
        }
        differences.blame(used, atoms, &mut blame)?;
        Some(blame)
    }

    /// Shares each atom's blame among the coordinates that make it wide.
    fn blame_coordinates(&self, of_atoms: &[f64], coordinates: &[Enclosure]) -> Option<Vec<f64>> {
        let jacobian = self.atoms.jacobian(coordinates)?;
        let mut blame = vec![0.0; coordinates.len()];
        for (atom, of_atom) in of_atoms.iter().enumerate() {
            let width = |(p, slope): &(ParameterId, Enclosure)| {
                slope.magnitude() * coordinates[p.index()].width()
            };
            let whole: f64 = jacobian.row(atom).iter().map(width).sum();
            for entry @ (parameter, _) in jacobian.row(atom).iter().filter(|_| whole > 0.0) {
                blame[parameter.index()] += of_atom * width(entry) / whole;
            }
        }
        Some(blame)
    }
}

impl Push {
    /// What the atom's derivative is multiplied by, given lower bounds on the differences.
    fn factor(&self, differences: &[f64]) -> Enclosure {
        let Some([gain, loss]) = self.nodes else {
            return self.multiple;
        };
        self.multiple * Enclosure::new(differences[gain.index()], -differences[loss.index()])
    }
}
