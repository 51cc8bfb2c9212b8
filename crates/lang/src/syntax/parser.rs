//! A cursor over tokens, with the steps and messages that all grammars share.

use super::lexer::{Lexer, Token};
use super::{Name, NodeId, Syntax, Vocabulary};
use crate::{Error, Result, Source, Span};

/// Words that cannot be names. PRISM's one-letter keywords are not among them, as real files use them as names.
const RESERVED: [&str; 16] = [
    "bool",
    "const",
    "double",
    "endinit",
    "endmodule",
    "endrewards",
    "endsystem",
    "false",
    "formula",
    "global",
    "init",
    "int",
    "label",
    "module",
    "rewards",
    "true",
];

#[inline]
pub(super) fn is_reserved(word: &str) -> bool {
    word.len() > 2 && RESERVED.contains(&word)
}

/// What an expression may have in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Plain,
    /// The operators and filters of properties.
    State,
    /// Those, and temporal operators.
    Path,
}

pub(crate) struct Parser<'a> {
    pub syntax: &'a mut Syntax,
    pub token: Token,
    pub span: Span,
    /// The span of the token before the current one.
    pub previous: Span,
    /// Whether `-x^2` is `-(x^2)` as in mathematics, and not `(-x)^2` as in PRISM.
    pub power_binds_first: bool,
    pub(super) mode: Mode,
    pub(super) vocabulary: Vocabulary,
    lexer: Lexer<'a>,
    pub(super) depth: u32,
    /// The operands of the chains that are being read, innermost last.
    pub(super) pending: Vec<(Token, NodeId)>,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source, syntax: &'a mut Syntax) -> Self {
        Self::on(&source.text, source.base, syntax)
    }

    /// Reads a piece of a source, whose first byte has the address `base`.
    pub fn on(text: &'a str, base: u32, syntax: &'a mut Syntax) -> Self {
        let mut lexer = Lexer::new(text, base);
        let (token, span) = lexer.next();
        Parser {
            syntax,
            token,
            span,
            previous: Span {
                start: base,
                end: base,
            },
            power_binds_first: false,
            mode: Mode::Plain,
            vocabulary: Vocabulary::default(),
            lexer,
            depth: 0,
            pending: Vec::new(),
        }
    }

    /// Continues at an earlier or later token.
    pub fn seek(&mut self, token: Span) {
        self.lexer.seek(token.start);
        self.span = Span {
            start: token.start,
            end: token.start,
        };
        self.advance();
    }

    /// Moves past the text of a span, if it comes again here. It must end in a token that nothing can prolong.
    #[inline]
    pub fn eat_again(&mut self, earlier: Span) -> bool {
        let start = self.span.start;
        if !self.lexer.repeats(earlier, start) {
            return false;
        }
        let end = start + (earlier.end - earlier.start);
        self.lexer.seek(end);
        self.span = Span { start, end };
        self.advance();
        true
    }

    pub(super) fn in_mode<T>(&mut self, mode: Mode, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.mode, mode);
        let result = read(self);
        self.mode = outer;
        result
    }

    /// Reads on, and returns to the current token.
    pub(super) fn peek<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let Parser {
            token,
            span,
            previous,
            lexer,
            ..
        } = *self;
        let pending = self.pending.len();
        let result = read(self);
        self.token = token;
        self.span = span;
        self.previous = previous;
        self.lexer = lexer;
        self.pending.truncate(pending);
        result
    }

    #[inline(always)]
    pub fn advance(&mut self) -> Span {
        self.previous = self.span;
        (self.token, self.span) = self.lexer.next();
        self.previous
    }

    /// The tokens after the current one.
    #[inline]
    pub fn ahead<const N: usize>(&self) -> [Token; N] {
        let mut lexer = self.lexer;
        std::array::from_fn(|_| {
            let (token, _) = lexer.next();
            token
        })
    }

    #[inline]
    pub fn text(&self) -> &'a str {
        self.lexer.text(self.span)
    }

    /// The text of the token after the current one.
    pub fn next_text(&self) -> &'a str {
        let mut lexer = self.lexer;
        let (_, span) = lexer.next();
        lexer.text(span)
    }

    pub fn text_of(&self, span: Span) -> &'a str {
        self.lexer.text(span)
    }

    /// Whether the current token is the first of its line.
    pub fn starts_line(&self) -> bool {
        self.text_of(Span {
            start: self.previous.end,
            end: self.span.start,
        })
        .contains('\n')
    }

    #[inline]
    pub fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    #[inline]
    pub fn at_word(&self, word: &str) -> bool {
        self.token == Token::Word && self.text() == word
    }

    #[inline]
    pub fn eat_word(&mut self, word: &str) -> bool {
        self.at_word(word) && self.eat(Token::Word)
    }

    #[inline]
    pub fn expect(&mut self, token: Token, what: &str) -> Result<Span> {
        if self.token == token {
            Ok(self.advance())
        } else {
            Err(self.unexpected(what))
        }
    }

    pub fn expect_word(&mut self, word: &str) -> Result<()> {
        if self.eat_word(word) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{word}`")))
        }
    }

    /// A missing `;` is reported where it belongs, not at the next line.
    pub fn semicolon(&mut self) -> Result<()> {
        if self.token != Token::Semicolon && self.token != Token::Stray && self.starts_line() {
            return Err(Error::at(self.previous, "expected `;` after this"));
        }
        self.expect(Token::Semicolon, "`;`").map(drop)
    }

    #[inline]
    pub fn name(&mut self, what: &str) -> Result<Name> {
        let text = self.text();
        if self.token != Token::Word || is_reserved(text) {
            return Err(self.unexpected(what));
        }
        Ok(Name {
            symbol: self.syntax.intern(text),
            span: self.advance(),
        })
    }

    pub fn quoted(&mut self, what: &str) -> Result<Name> {
        let text = self.text();
        let span = self.expect(Token::Quoted, what)?;
        Ok(Name {
            symbol: self.syntax.intern(&text[1..text.len() - 1]),
            span,
        })
    }

    #[cold]
    pub fn unexpected(&self, expected: &str) -> Error {
        let found: String = self.text().chars().take(40).collect();
        let message = match (self.token, found.as_str()) {
            (Token::End, _) => {
                return Error::at(
                    self.previous,
                    format!("expected {expected}, but the text ends"),
                );
            }
            (Token::Stray, "\"") => "this quote is never closed".to_owned(),
            (Token::Stray, "/*") => "this comment is never closed".to_owned(),
            (Token::Stray, _) => format!(
                "the character `{}` has no meaning here",
                found.escape_debug()
            ),
            _ => format!("expected {expected}, found `{found}`"),
        };
        self.advise(Error::at(self.span, message), expected)
    }

    /// Adds help if the current token is a slip that users often make.
    fn advise(&self, error: Error, expected: &str) -> Error {
        let found = self.text();
        let before = self.text_of(self.previous);
        match self.token {
            Token::Equal | Token::And | Token::Or if before == found => {
                error.help(format!("write a single `{found}`"))
            }
            Token::Comma
                if before.starts_with(|c: char| c.is_ascii_digit())
                    && self.ahead() == [Token::Number] =>
            {
                error.help("write decimals with a point, as in 0.5")
            }
            Token::Prime if expected == "an expression" => {
                error.help("labels take double quotes, as in \"goal\"")
            }
            _ => error,
        }
    }
}
