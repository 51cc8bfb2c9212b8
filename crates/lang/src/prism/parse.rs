//! The grammar of a model file.

use monoprob_model::ModelKind;

use super::{Body, Branch, Command, Domain, File, Module, RewardItem, Variable, system};
use crate::program::{Constant, ConstantType, Earner, Type};
use crate::syntax::{Name, NodeId, Parser, Slice, Symbol, Token};
use crate::{Error, Result, Span};

const DECLARATIONS: [&str; 11] = [
    "dtmc", "ctmc", "mdp", "const", "formula", "label", "global", "module", "rewards", "init",
    "system",
];

pub(super) fn file(parser: &mut Parser) -> Result<File> {
    let mut file = File::default();
    while parser.token != Token::End {
        declaration(parser, &mut file)?;
    }
    if file.modules.is_empty() {
        return Err(Error::new("the model is empty: it has no module"));
    }
    Ok(file)
}

fn declaration(parser: &mut Parser, file: &mut File) -> Result<()> {
    if let Some(constant) = constant(parser)? {
        file.constants.push(constant);
        return Ok(());
    }
    let word = parser.text();
    if let Some(what) = unsupported(word) {
        return Err(Error::at(parser.span, format!("{what} are not supported"))
            .help("the model must be a dtmc, ctmc or mdp"));
    }
    let kind = match word {
        "dtmc" | "probabilistic" => Some(ModelKind::Dtmc),
        "ctmc" | "stochastic" => Some(ModelKind::Ctmc),
        "mdp" | "nondeterministic" => Some(ModelKind::Mdp),
        _ if DECLARATIONS.contains(&word) => None,
        _ => {
            return Err(parser
                .unexpected("a declaration")
                .suggest(word, DECLARATIONS));
        }
    };

    let span = parser.advance();
    let second = |what: &str| Err(Error::at(span, format!("the model already has {what}")));
    match word {
        "formula" => file.formulas.push(formula(parser)?),
        "label" => file.labels.push(label(parser)?),
        "global" => file.globals.push(variable(parser)?),
        "module" => module(parser, file)?,
        "rewards" => file.rewards.push(rewards(parser)?),
        "init" if file.initial.is_some() => return second("an init block"),
        "init" => {
            file.initial = Some(parser.expression()?);
            parser.eat(Token::Semicolon);
            parser.expect_word("endinit")?;
        }
        "system" => file.systems.push(system::block(parser)?),
        _ if file.kind.is_some() => return second("a type"),
        _ => file.kind = kind,
    }
    Ok(())
}

fn unsupported(word: &str) -> Option<&'static str> {
    Some(match word {
        "pta" | "popta" => "probabilistic timed automata (PTAs)",
        "pomdp" | "observables" | "observable" => "partially observable models (POMDPs)",
        "smg" | "csg" | "tsg" | "stpg" | "player" => "stochastic games",
        "ma" | "ctmdp" => "Markov automata and continuous-time MDPs",
        "lts" => "labelled transition systems",
        "idtmc" | "imdp" => "interval models",
        _ => return None,
    })
}

/// A constant's declaration, if one comes next.
pub(crate) fn constant(parser: &mut Parser) -> Result<Option<Constant>> {
    let is_old_real = |parser: &Parser| {
        (parser.at_word("rate") || parser.at_word("prob")) && parser.ahead() == [Token::Word]
    };
    // PARAM writes `param float p;`.
    let is_param = parser.at_word("param") && parser.ahead() == [Token::Word, Token::Word];
    if is_param || parser.at_word("const") {
        parser.advance();
    } else if !is_old_real(parser) {
        return Ok(None);
    }

    let kind = match parser.text() {
        "int" | "float" if is_param => ConstantType::Declared(Type::Real),
        "int" => ConstantType::Declared(Type::Int),
        "bool" => ConstantType::Declared(Type::Bool),
        word if word == "double" || is_old_real(parser) => ConstantType::Declared(Type::Real),
        _ => ConstantType::Untyped,
    };
    if kind != ConstantType::Untyped {
        parser.advance();
    }

    let name = parser.name("the constant's name")?;
    let value = if parser.eat(Token::Equal) {
        Some(parser.expression()?)
    } else {
        None
    };
    parser.semicolon()?;
    Ok(Some(Constant { name, kind, value }))
}

/// What follows the word `formula`.
pub(crate) fn formula(parser: &mut Parser) -> Result<(Name, NodeId)> {
    let name = parser.name("the formula's name")?;
    definition(parser, name)
}

/// What follows the word `label`.
pub(crate) fn label(parser: &mut Parser) -> Result<(Name, NodeId)> {
    let name = parser.quoted("the label's name in double quotes")?;
    definition(parser, name)
}

fn definition(parser: &mut Parser, name: Name) -> Result<(Name, NodeId)> {
    parser.expect(Token::Equal, "`=`")?;
    let body = parser.expression()?;
    parser.semicolon()?;
    Ok((name, body))
}

fn variable(parser: &mut Parser) -> Result<Variable> {
    let name = parser.name("a variable, a command or `endmodule`")?;
    parser.expect(Token::Colon, "`:` and the variable's range")?;
    let domain = domain(parser)?;
    let initial = if parser.eat_word("init") {
        Some(parser.expression()?)
    } else {
        None
    };
    parser.semicolon()?;
    Ok(Variable {
        name,
        domain,
        initial,
    })
}

fn domain(parser: &mut Parser) -> Result<Domain> {
    if parser.eat_word("bool") {
        return Ok(Domain::Bool);
    }
    if parser.eat_word("int") {
        return Ok(Domain::Int);
    }
    if parser.at_word("clock") {
        return Err(timed(parser, "clocks"));
    }

    parser.expect(
        Token::OpenSquare,
        "a range such as `[0..9]`, `bool` or `int`",
    )?;
    let low = parser.expression()?;
    parser.expect(Token::Dots, "`..`")?;
    let high = parser.expression()?;
    parser.expect(Token::CloseSquare, "`]`")?;
    Ok(Domain::Range(low, high))
}

fn timed(parser: &Parser, what: &str) -> Error {
    let message = format!("{what}, and so probabilistic timed automata (PTAs), are not supported");
    Error::at(parser.span, message)
}

fn module(parser: &mut Parser, file: &mut File) -> Result<()> {
    let name = parser.name("the module's name")?;
    let module = if parser.eat(Token::Equal) {
        copy(parser)?
    } else {
        Module::Written(body(parser, file)?)
    };
    file.modules.push((name, module));
    Ok(())
}

/// What follows the `=` of a renamed module.
fn copy(parser: &mut Parser) -> Result<Module> {
    let base = parser.name("the name of the module to copy")?;
    parser.expect(Token::OpenSquare, "`[`")?;
    let mut pairs = Vec::new();
    while !parser.eat(Token::CloseSquare) {
        if !pairs.is_empty() {
            parser.expect(Token::Comma, "`,` or `]`")?;
        }
        let old = parser.name("a name to replace")?;
        parser.expect(Token::Equal, "`=`")?;
        pairs.push((old, parser.name("the new name")?));
    }
    parser.expect_word("endmodule")?;
    Ok(Module::Renamed { base, pairs })
}

fn body(parser: &mut Parser, file: &mut File) -> Result<Body> {
    let mut body = Body::default();
    while !parser.eat_word("endmodule") {
        if matches!(parser.token, Token::OpenSquare | Token::Less) {
            body.commands.push(command(parser, file)?);
        } else if parser.at_word("invariant") && parser.ahead() != [Token::Colon] {
            return Err(timed(parser, "invariants"));
        } else {
            body.variables.push(variable(parser)?);
        }
    }
    Ok(body)
}

/// What follows the bracket that opens an action.
fn action(parser: &mut Parser, close: Token) -> Result<Option<Symbol>> {
    let action = if parser.token == Token::Word {
        Some(parser.name("an action")?.symbol)
    } else {
        None
    };
    parser.expect(close, "an action or its closing bracket")?;
    Ok(action)
}

fn command(parser: &mut Parser, file: &mut File) -> Result<Command> {
    let close = if parser.token == Token::Less {
        Token::Greater
    } else {
        Token::CloseSquare
    };
    let start = parser.advance();
    if close == Token::Greater {
        file.markovian.get_or_insert(start);
    }
    let action = action(parser, close)?;
    let guard = parser.expression()?;
    parser.expect(Token::Arrow, "`->`")?;

    let first = file.branches.len();
    let mut shared = None;
    loop {
        let weight = weight(parser, &mut shared)?;
        let assignments = update(parser, &mut file.assignments)?;
        file.branches.push(Branch {
            weight,
            assignments,
        });
        if !parser.eat(Token::Plus) {
            break;
        }
    }
    parser.semicolon()?;
    Ok(Command {
        action,
        guard,
        branches: Slice::since(first, &file.branches),
        span: start.to(parser.previous),
    })
}

/// A branch's probability or rate with its colon, unless the update follows at once.
///
/// A uniform choice may repeat one weight many thousand times, so the latest is `shared` with its text. A plain number
/// is not, since each can vary by itself.
fn weight(parser: &mut Parser, shared: &mut Option<(NodeId, Span)>) -> Result<Option<NodeId>> {
    if let Some((weight, text)) = *shared
        && parser.eat_again(text)
    {
        return Ok(Some(weight));
    }
    match parser.token {
        Token::Open if parser.ahead() == [Token::Word, Token::Prime] => return Ok(None),
        Token::Word
            if parser.at_word("true")
                && matches!(parser.ahead(), [Token::Semicolon | Token::Plus]) =>
        {
            return Ok(None);
        }
        Token::OpenSquare => {
            return Err(
                Error::at(parser.span, "interval probabilities are not supported")
                    .help("use a parameter, and give the interval with --region"),
            );
        }
        _ => {}
    }
    let start = parser.span;
    let weight = parser.expression()?;
    let colon = parser
        .expect(Token::Colon, "`:` after the probability")
        .map_err(|error| error.help("an update is written (x'=x+1)"))?;
    *shared = (!parser.syntax.is_number(weight)).then_some((weight, start.to(colon)));
    Ok(Some(weight))
}

fn update(parser: &mut Parser, assignments: &mut Vec<(Name, NodeId)>) -> Result<Slice> {
    let first = assignments.len();
    loop {
        if !parser.eat_word("true") {
            parser.expect(Token::Open, "an update such as `(x'=1)`, or `true`")?;
            let name = parser.name("a variable")?;
            parser.expect(Token::Prime, "`'` after the variable")?;
            parser.expect(Token::Equal, "`=`")?;
            assignments.push((name, parser.expression()?));
            parser.expect(Token::Close, "`)`")?;
        }
        if !parser.eat(Token::And) {
            return Ok(Slice::since(first, assignments));
        }
    }
}

fn rewards(parser: &mut Parser) -> Result<(Option<Name>, Vec<RewardItem>)> {
    let name = if parser.token == Token::Quoted {
        Some(parser.quoted("a name")?)
    } else {
        None
    };

    let mut items = Vec::new();
    while !parser.eat_word("endrewards") {
        let start = parser.span;
        let earner = if parser.eat(Token::OpenSquare) {
            Earner::Action(action(parser, Token::CloseSquare)?)
        } else {
            Earner::State
        };
        let guard = parser.expression()?;
        parser.expect(Token::Colon, "`:` and the reward")?;
        let value = parser.expression()?;
        parser.semicolon()?;
        items.push(RewardItem {
            earner,
            guard,
            value,
            span: start.to(parser.previous),
        });
    }
    Ok((name, items))
}
