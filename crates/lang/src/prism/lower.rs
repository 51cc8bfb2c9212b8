//! From declarations to the checked program.

use std::collections::BTreeMap;

use monoprob_model::ModelKind;
use rustc_hash::FxHashSet;

use super::compose::{self, Process};
use super::instances::{Instance, instances};
use super::{Body, File, system, variables};
use crate::program::{
    Assignment, Binding, Branch, Command, DeclaredRewards, Earner, Literal, Placed, Program,
    Renaming, RewardItem, Rewards, Scope, Target, Term, TermId, Type,
};
use crate::syntax::{Name, NodeId, Slice, Symbol};
use crate::{Error, Result};

struct Lowering<'a> {
    file: &'a File,
    scope: &'a mut Scope,
    program: Program,
    /// For each variable, the module that may write it; `None` if it is global.
    owners: Vec<Option<Symbol>>,
    /// The actions that several modules have.
    shared_actions: FxHashSet<Symbol>,
}

pub(super) fn program(file: &File, scope: &mut Scope) -> Result<Program> {
    let mut program = Program::new(model_kind(file, scope)?);
    declare_definitions(file, scope)?;
    let instances = instances(file, scope)?;
    let variables::Declared { owners, initial } = variables::declare(file, &instances, scope)?;
    program.initial = initial;
    check_definitions(file, scope)?;

    let mut lowering = Lowering {
        file,
        scope,
        program,
        owners,
        shared_actions: shared_actions(&instances),
    };
    let mut processes = Vec::new();
    for instance in instances {
        lowering.scope.rename(instance.renaming);
        let process = lowering.module(instance.name.symbol, instance.body)?;
        processes.push((instance.name, process));
    }
    lowering.scope.rename(Renaming::default());

    let mut program = lowering.program;
    let steps = system::whole(&file.systems, scope)?;
    program.rules = compose::rules(&steps, processes, scope)?;
    declare_rewards(file, &program, scope)?;
    Ok(program)
}

fn shared_actions(instances: &[Instance]) -> FxHashSet<Symbol> {
    let mut seen = FxHashSet::default();
    let mut shared = FxHashSet::default();
    for Instance { body, renaming, .. } in instances {
        let written = body.commands.iter().filter_map(|command| command.action);
        let alphabet: FxHashSet<Symbol> = written
            .map(|action| renaming.get(&action).copied().unwrap_or(action))
            .collect();
        shared.extend(alphabet.into_iter().filter(|&action| !seen.insert(action)));
    }
    shared
}

fn declare_definitions(file: &File, scope: &mut Scope) -> Result<()> {
    for &constant in &file.constants {
        scope.declare_constant(constant)?;
    }
    for &(name, body) in &file.formulas {
        scope.declare(name, Binding::Formula(body))?;
    }
    for &(name, body) in &file.labels {
        scope.declare_label(name, Binding::Formula(body))?;
    }
    Ok(())
}

/// Lowers all definitions, so that a mistake is found also in one that nothing uses.
fn check_definitions(file: &File, scope: &mut Scope) -> Result<()> {
    let constants = file.constants.iter().map(|constant| constant.name);
    let formulas = file.formulas.iter().map(|&(name, _)| name);
    for name in constants.chain(formulas) {
        Scope::tolerate_missing(scope.resolve(name.symbol), name.span)?;
    }
    for (name, _) in &file.labels {
        Scope::tolerate_missing(scope.label(name.symbol), name.span)?;
    }
    Ok(())
}

fn model_kind(file: &File, scope: &mut Scope) -> Result<ModelKind> {
    match (file.kind, file.markovian) {
        (Some(ModelKind::Ctmc), _) | (None, Some(_)) => Ok(ModelKind::Ctmc),
        (Some(_), Some(span)) => Err(Error::at(
            span,
            "a `<>` command has rates, so it needs a ctmc",
        )),
        (Some(kind), None) => Ok(kind),
        (None, None) => {
            scope.warnings.push(Error::new(
                "the model states no type, so it is read as an mdp, as PRISM does",
            ));
            Ok(ModelKind::Mdp)
        }
    }
}

impl Lowering<'_> {
    fn module(&mut self, module: Symbol, body: &Body) -> Result<Process> {
        let mut by_action: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for command in &body.commands {
            let action = command.action.map(|action| self.scope.renamed(action));
            by_action.entry(action).or_default().push(command);
        }

        let mut process = Process::new();
        for (action, commands) in by_action {
            let first = self.program.commands.len();
            for command in commands {
                let guard = self.scope.typed(command.guard, Type::Bool)?;
                if guard.term == TermId::FALSE {
                    continue;
                }
                let branches = self.branches(module, action, command.branches)?;
                self.program.commands.push(Command {
                    guard,
                    rate: None,
                    branches,
                    span: command.span,
                });
            }
            process.insert(action, vec![vec![self.program.close_group(first)]]);
        }
        Ok(process)
    }

    /// The weight of each branch of a command.
    fn weights(&mut self, action: Option<Symbol>, branches: Slice) -> Result<Vec<TermId>> {
        let mut weights = Vec::new();
        let mut literals = Vec::new();
        let mut previous = None;
        for (branch, written) in branches.of(&self.file.branches).iter().enumerate() {
            let Some(node) = written.weight else {
                weights.push(TermId::ONE);
                continue;
            };
            let Placed { term, span } = match previous {
                Some((shared, placed)) if shared == node => placed,
                _ => self.scope.weight(node)?,
            };
            previous = Some((node, Placed { term, span }));
            weights.push(term);
            if self.scope.varies_literals() && self.scope.syntax.is_number(node) {
                literals.push(Literal { term, span, branch });
            }
        }

        if self.program.kind == ModelKind::Ctmc {
            // A module that synchronises at the rate 1 leaves the rate to its partners.
            let is_shared = action.is_some_and(|action| self.shared_actions.contains(&action));
            literals.retain(|literal| !(is_shared && literal.term == TermId::ONE));
            for literal in &mut literals {
                literal.term = self.scope.vary_literal(*literal);
            }
        } else {
            self.scope.vary_probabilities(&mut literals)?;
        }
        for literal in literals {
            weights[literal.branch] = literal.term;
        }
        Ok(weights)
    }

    fn branches(
        &mut self,
        module: Symbol,
        action: Option<Symbol>,
        branches: Slice,
    ) -> Result<Slice> {
        let first = self.program.branches.len();
        let weights = self.weights(action, branches)?;
        for (branch, weight) in branches.of(&self.file.branches).iter().zip(weights) {
            if weight != TermId::ZERO {
                let assignments = self.update(module, branch.assignments)?;
                self.program.branches.push(Branch {
                    weight,
                    assignments,
                });
            }
        }
        Ok(Slice::since(first, &self.program.branches))
    }

    fn update(&mut self, module: Symbol, assignments: Slice) -> Result<Slice> {
        let first = self.program.assignments.len();
        for &(name, value) in assignments.of(&self.file.assignments) {
            let assignment = self
                .assignment(module, name, value)
                .map_err(|error| error.or_at(name.span))?;
            let earlier = &self.program.assignments[first..];
            if earlier
                .iter()
                .any(|other| other.target == assignment.target)
            {
                return Err(Error::at(
                    name.span,
                    "this variable is assigned twice in one update",
                ));
            }
            self.program.assignments.push(assignment);
        }
        Ok(Slice::since(first, &self.program.assignments))
    }

    fn assignment(&mut self, module: Symbol, name: Name, value: NodeId) -> Result<Assignment> {
        let scope = &mut *self.scope;
        let symbol = scope.renamed(name.symbol);
        let refusal = |why: &str| Err(Error::new(format!("`{}` {why}", scope.spelling(symbol))));
        let (variable, kind) = match scope.binding(symbol) {
            Some(&Binding::Term(term)) if let Term::Variable(variable) = scope.terms[term].term => {
                (variable, scope.terms[term].kind)
            }
            Some(_) => return refusal("is not a variable"),
            None => return Err(scope.unknown(symbol)),
        };
        if self.owners[variable.index()].is_some_and(|owner| owner != module) {
            return refusal("belongs to another module, so this one cannot change it");
        }

        let Placed { term, span } = scope.typed(value, kind)?;
        Ok(Assignment {
            target: Target::Variable(variable),
            value: term,
            condition: TermId::TRUE,
            level: 0,
            span: name.span.to(span),
        })
    }
}

fn declare_rewards(file: &File, program: &Program, scope: &mut Scope) -> Result<()> {
    let actions: FxHashSet<_> = program
        .rules
        .iter()
        .filter_map(|rule| rule.action)
        .collect();
    for (name, items) in &file.rewards {
        if let Some(name) = name
            && scope
                .rewards
                .iter()
                .any(|other| other.name == Some(name.symbol))
        {
            return Err(Error::at(
                name.span,
                "there already is a reward structure of this name",
            ));
        }
        let items: Result<Vec<_>> = items
            .iter()
            .map(|item| reward_item(item, &actions, scope))
            .collect();
        Scope::tolerate_missing(items.as_ref().map_err(Error::clone), Default::default())?;

        let rewards = items.map(|items| Rewards {
            items,
            ..Rewards::default()
        });
        scope.rewards.push(DeclaredRewards {
            name: name.map(|name| name.symbol),
            rewards,
        });
    }
    Ok(())
}

fn reward_item(
    item: &super::RewardItem,
    actions: &FxHashSet<Symbol>,
    scope: &mut Scope,
) -> Result<RewardItem> {
    if let Earner::Action(Some(action)) = item.earner
        && !actions.contains(&action)
    {
        let action = scope.spelling(action);
        let message = format!("no command has the action `{action}`, so this is never earned");
        scope.warnings.push(Error::at(item.span, message));
    }
    Ok(RewardItem {
        earner: item.earner,
        guard: scope.typed(item.guard, Type::Bool)?.term,
        value: scope.weight(item.value)?.term,
        span: item.span,
    })
}
