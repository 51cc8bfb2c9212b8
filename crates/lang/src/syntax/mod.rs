//! Expressions in PRISM's syntax, as models, properties, constants and DRN files write them.
//!
//! Nodes live in one arena, and a run of operators of one precedence is a single node. A sum of a million terms is
//! therefore flat: nothing recurses over it, not even its destructor.

mod construct;
mod expression;
mod given;
mod lexer;
mod operators;
mod parser;
mod paths;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

pub(crate) use construct::{Construct, End, FilterName, Letter, OperatorSyntax, Temporal, Window};
pub(crate) use expression::{Level, is_function};
pub(crate) use given::Given;
pub(crate) use lexer::Token;
pub(crate) use operators::{Reference, Vocabulary};
pub(crate) use parser::Parser;

use crate::{Error, Span};

/// An interned name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Symbol(u32);

/// A name where it is written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NodeId(u32);

#[derive(Clone, Copy, Debug)]
pub(crate) struct ConstructId(u32);

/// Consecutive entries of a list that is kept elsewhere.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Slice {
    start: u32,
    end: u32,
}

impl Slice {
    /// The entries that `list` has gained since its length was `start`.
    pub fn since<T>(start: usize, list: &[T]) -> Slice {
        Slice {
            start: start as u32,
            end: list.len() as u32,
        }
    }

    #[inline]
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    #[inline]
    pub fn of<T>(self, list: &[T]) -> &[T] {
        &list[self.range()]
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Node {
    Bool(bool),
    Small(u32),
    /// Any other literal, kept as its text.
    Number(Symbol),
    Name(Symbol),
    Label(Symbol),
    Not(NodeId),
    Negate(NodeId),
    /// Operands of one level, each with the operator before it.
    Chain(Level, Slice),
    /// `c1 ? v1 : c2 ? v2 : otherwise`, in that order.
    Cases(Slice),
    Call(Builtin, Slice),
    Construct(ConstructId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Builtin {
    Min,
    Max,
    Floor,
    Ceil,
    Round,
    Pow,
    Mod,
    Log,
}

#[derive(Default)]
pub(crate) struct Syntax {
    nodes: Vec<(Node, Span)>,
    operands: Vec<(Token, NodeId)>,
    constructs: Vec<Construct>,
    /// The addresses at which the constructs start.
    construct_starts: BTreeSet<u32>,
    symbols: FxHashMap<Box<str>, Symbol>,
    spellings: Vec<Box<str>>,
    /// The symbols of one letter, which most names in generated models are.
    letters: [[Option<Symbol>; 32]; 2],
    /// About text that tools read in different ways.
    pub warnings: Vec<Error>,
}

impl Syntax {
    #[inline]
    pub fn intern(&mut self, text: &str) -> Symbol {
        let [letter @ b'A'..=b'z'] = *text.as_bytes() else {
            return self.look_up(text);
        };
        let slot = usize::from(letter - b'A');
        let symbol = self.letters[slot / 32][slot % 32].unwrap_or_else(|| self.look_up(text));
        *self.letters[slot / 32][slot % 32].insert(symbol)
    }

    fn look_up(&mut self, text: &str) -> Symbol {
        if let Some(&symbol) = self.symbols.get(text) {
            return symbol;
        }
        let symbol = Symbol(self.spellings.len() as u32);
        self.symbols.insert(text.into(), symbol);
        self.spellings.push(text.into());
        symbol
    }

    /// Adds a warning, unless the same was said about an earlier place.
    pub fn warn(&mut self, span: Span, message: &str) {
        if self.warnings.iter().all(|other| other.message != message) {
            self.warnings.push(Error::at(span, message));
        }
    }

    pub fn find(&self, text: &str) -> Option<Symbol> {
        self.symbols.get(text).copied()
    }

    pub fn spelling(&self, symbol: Symbol) -> &str {
        &self.spellings[symbol.0 as usize]
    }

    #[inline]
    fn push(&mut self, node: Node, span: Span) -> NodeId {
        self.nodes.push((node, span));
        NodeId(self.nodes.len() as u32 - 1)
    }

    fn push_construct(&mut self, construct: Construct, span: Span) -> NodeId {
        let id = ConstructId(self.constructs.len() as u32);
        self.constructs.push(construct);
        self.construct_starts.insert(span.start);
        self.push(Node::Construct(id), span)
    }

    pub fn construct(&self, id: ConstructId) -> Construct {
        self.constructs[id.0 as usize]
    }

    /// Whether an expression has no construct of a property in it.
    pub fn is_plain(&self, id: NodeId) -> bool {
        let span = self.span(id);
        self.construct_starts
            .range(span.start..span.end)
            .next()
            .is_none()
    }

    /// Whether an expression is a number such as `0.9` or `1/3600`, with no name in it.
    pub fn is_number(&self, node: NodeId) -> bool {
        let mut open: SmallVec<[NodeId; 8]> = smallvec![node];
        while let Some(node) = open.pop() {
            match self.node(node) {
                Node::Small(_) | Node::Number(_) => {}
                Node::Negate(operand) => open.push(operand),
                Node::Chain(_, operands) => {
                    open.extend(operands.range().map(|index| self.operand(index).1));
                }
                _ => return false,
            }
        }
        true
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> Node {
        let (node, _) = self.nodes[id.0 as usize];
        node
    }

    #[inline]
    pub fn span(&self, id: NodeId) -> Span {
        let (_, span) = self.nodes[id.0 as usize];
        span
    }

    /// One entry of a node's [`Slice`].
    #[inline]
    pub fn operand(&self, index: usize) -> (Token, NodeId) {
        self.operands[index]
    }
}
