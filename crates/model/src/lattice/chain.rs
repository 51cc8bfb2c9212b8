//! An operator as `v_0 = f` and `v_{k+1} = v_k + (r + Q·v_k)/q`, with the signs of its functions.

use std::rc::Rc;

use monoprob_algebra::{FunctionId, FunctionTable, ParameterId, Relation, SignProver};

use crate::evidence::{Direction, Pair};
use crate::{Chart, Control, Edge, Measure, ModelKind, Operator, StateId, Status, Timed};

/// The work for one sign. It is fixed, so that the engine and the checker match rows alike.
const SIGN_WORK: u64 = 200_000;
/// Matching two rows takes time quadratic in their length.
const WIDEST_ROW: usize = 256;

/// What `f` and `r` are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// `f` is 1 on the targets. They absorb, and so do the states that have failed.
    Reach,
    /// `r` is the reward, until a state that absorbs.
    Total,
    /// `f` is the reward.
    Instant,
    /// `r` is 1 on the targets and otherwise the reward, and nothing absorbs.
    Average,
}

pub(crate) struct Chain<'a> {
    pub operator: &'a Operator,
    pub control: &'a Control,
    /// It continues the operator's.
    pub functions: FunctionTable,
    /// Whether steps are counted, so that `q` must be 1.
    pub is_discrete: bool,
    kind: Kind,
    /// Each of the operator's weights and rewards in coordinates. Its other functions are 0 here.
    in_coordinates: Rc<[FunctionId]>,
    earns_no_loss: bool,
    prover: &'a mut SignProver,
    /// For each function, whether it is proven not to be negative.
    signs: Vec<Option<bool>>,
}

/// The kind, and whether steps are counted.
fn classify(operator: &Operator) -> Option<(Kind, bool)> {
    let objective = &operator.objective;
    let (kind, is_discrete) = match objective.measure {
        Measure::Reach { steps, .. } => (Kind::Reach, steps.is_some()),
        Measure::Timed(Timed::Reach { is_late: false, .. }) => (Kind::Reach, false),
        Measure::RewardUntil | Measure::Timed(Timed::Cumulative) => (Kind::Total, false),
        Measure::Cumulative { .. } => (Kind::Total, true),
        Measure::Timed(Timed::Instant) => (Kind::Instant, false),
        Measure::Instant { .. } => (Kind::Instant, true),
        Measure::LongRun => (Kind::Average, false),
        Measure::Timed(Timed::Reach { .. }) | Measure::Late { .. } | Measure::Next => return None,
    };
    let has_one_phase = objective.conjunct.is_none() && objective.window.from.is_none();
    let counts_jumps = is_discrete && operator.kind == ModelKind::Ctmc;
    (has_one_phase && !counts_jumps).then_some((kind, is_discrete))
}

/// Each weight and reward in coordinates, unless the chart removes an edge. The model may then be another.
fn compose(
    operator: &Operator,
    chart: &Chart,
    functions: &mut FunctionTable,
) -> Option<Vec<FunctionId>> {
    let mut composed = vec![None; functions.len()];
    let mut compose = |id: FunctionId| {
        if composed[id.index()].is_none() {
            let function = functions[id].compose(&|p| chart.in_coordinates(p))?;
            composed[id.index()] = Some(functions.intern(function));
        }
        composed[id.index()]
    };
    let of_commands = operator.distributions.iter().flat_map(|row| &row.weights);
    for &weight in of_commands.filter(|&&weight| weight != FunctionId::ZERO) {
        compose(weight).filter(|&weight| weight != FunctionId::ZERO)?;
    }
    let weights = operator.graph.all_edges().iter().map(|edge| edge.weight);
    for function in weights.chain(operator.graph.rewards().iter().copied()) {
        compose(function)?;
    }
    Some(
        composed
            .iter()
            .map(|id| id.unwrap_or(FunctionId::ZERO))
            .collect(),
    )
}

impl<'a> Chain<'a> {
    pub fn new(
        operator: &'a Operator,
        chart: &Chart,
        prover: &'a mut SignProver,
        control: &'a Control,
    ) -> Result<Self, &'static str> {
        let graph = &operator.graph;
        if !graph.is_chain()
            || graph
                .states()
                .any(|state| graph.edges(state).len() > WIDEST_ROW)
        {
            return Err("a state has several choices, or too many edges");
        }
        let (kind, is_discrete) =
            classify(operator).ok_or("the property has several phases, or counts jumps")?;
        let mut functions = operator.functions.clone();
        let in_coordinates =
            compose(operator, chart, &mut functions).ok_or("the region removes an edge")?;

        let mut chain = Chain {
            operator,
            control,
            functions,
            is_discrete,
            kind,
            in_coordinates: in_coordinates.into(),
            earns_no_loss: false,
            prover,
            signs: Vec::new(),
        };
        chain.earns_no_loss = graph
            .states()
            .all(|state| chain.is_at_least(chain.reward(state), FunctionId::ZERO));
        Ok(chain)
    }

    fn status(&self, state: StateId) -> Status {
        self.operator.objective.status[state.index()]
    }

    pub fn absorbs(&self, state: StateId) -> bool {
        self.kind != Kind::Average && self.status(state) != Status::Open
    }

    fn written_reward(&self, state: StateId) -> FunctionId {
        self.in_coordinates[self.operator.graph.choice(state.index()).reward.index()]
    }

    /// `f`.
    pub fn start(&self, state: StateId) -> FunctionId {
        match self.kind {
            Kind::Reach if self.status(state) == Status::Target => FunctionId::ONE,
            Kind::Instant => self.written_reward(state),
            _ => FunctionId::ZERO,
        }
    }

    /// `r`.
    pub fn reward(&self, state: StateId) -> FunctionId {
        match self.kind {
            Kind::Average if self.status(state) == Status::Target => FunctionId::ONE,
            Kind::Average | Kind::Total if !self.absorbs(state) => self.written_reward(state),
            _ => FunctionId::ZERO,
        }
    }

    /// The row of `Q`, without its diagonal.
    pub fn moves(&self, state: StateId) -> impl Iterator<Item = Edge> + use<'a> {
        let edges = match self.absorbs(state) {
            true => &[],
            false => self.operator.graph.edges(state),
        };
        let in_coordinates = self.in_coordinates.clone();
        let moves = edges.iter().filter(move |edge| edge.to != state);
        moves.map(move |edge| Edge {
            weight: in_coordinates[edge.weight.index()],
            ..*edge
        })
    }

    /// Whether `v_k(a) ≥ v_k(b)` whatever the rows are.
    pub fn is_evident(&self, Pair(a, b): Pair) -> bool {
        a == b
            || match self.kind {
                Kind::Reach => self.status(a) == Status::Target || self.status(b) == Status::Failed,
                Kind::Total => self.earns_no_loss && self.absorbs(b),
                Kind::Instant | Kind::Average => false,
            }
    }

    /// The derivatives of the starts, weights and rewards, signed so that they must help `v_k` for the value to have the
    /// direction. There are none for a parameter of a time bound.
    pub fn slopes(
        &mut self,
        parameter: ParameterId,
        direction: Direction,
    ) -> Option<Vec<FunctionId>> {
        let mut times = self.operator.times();
        if times.any(|time| self.functions.parameters(time).contains(&parameter)) {
            return None;
        }
        let is_negated = self.operator.objective.measure.negation() == Some(true);
        let must_fall = is_negated != (direction == Direction::Decreasing);

        let count = self.in_coordinates.iter().map(|id| id.index() + 1).max()?;
        let mut slopes = vec![FunctionId::ZERO; count.max(FunctionId::ONE.index() + 1)];
        for &function in self.in_coordinates.iter() {
            let budget = &mut self.control.budget(SIGN_WORK);
            let slope = self
                .functions
                .try_derivative(function, parameter, budget)
                .ok()?;
            slopes[function.index()] = if must_fall {
                self.functions.neg(slope)
            } else {
                slope
            };
        }
        Some(slopes)
    }

    /// Whether one function is proven to be at least another on the whole region.
    #[inline]
    pub fn is_at_least(&mut self, larger: FunctionId, smaller: FunctionId) -> bool {
        if larger == smaller {
            return true;
        }
        let excess = self.functions.sub(larger, smaller);
        self.signs.resize(self.functions.len(), None);
        *self.signs[excess.index()].get_or_insert_with(|| {
            let budget = &mut self.control.budget(SIGN_WORK);
            self.prover
                .holds(&self.functions[excess], Relation::NonNegative, budget)
        })
    }
}
