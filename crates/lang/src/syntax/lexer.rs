//! Tokens, cut from the text on demand. A lexer is only a position, so looking ahead is copying it.

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Word,
    Number,
    /// Text in double quotes.
    Quoted,
    Open,
    Close,
    OpenSquare,
    CloseSquare,
    OpenBrace,
    CloseBrace,
    Comma,
    Colon,
    Semicolon,
    Question,
    Prime,
    Dots,
    Arrow,
    Plus,
    Minus,
    Times,
    Divide,
    Power,
    Not,
    And,
    Or,
    Implies,
    Iff,
    Equal,
    Unequal,
    Less,
    AtMost,
    AtLeast,
    Greater,
    /// A character that starts no token, or a quote or comment that is never closed.
    Stray,
    End,
}

/// The characters that are a token whatever follows them.
const PUNCTUATION: [Option<Token>; 256] = {
    let mut table = [None; 256];
    table[b'(' as usize] = Some(Token::Open);
    table[b')' as usize] = Some(Token::Close);
    table[b'[' as usize] = Some(Token::OpenSquare);
    table[b']' as usize] = Some(Token::CloseSquare);
    table[b'{' as usize] = Some(Token::OpenBrace);
    table[b'}' as usize] = Some(Token::CloseBrace);
    table[b',' as usize] = Some(Token::Comma);
    table[b':' as usize] = Some(Token::Colon);
    table[b';' as usize] = Some(Token::Semicolon);
    table[b'?' as usize] = Some(Token::Question);
    table[b'\'' as usize] = Some(Token::Prime);
    table[b'+' as usize] = Some(Token::Plus);
    table[b'*' as usize] = Some(Token::Times);
    table[b'^' as usize] = Some(Token::Power);
    table[b'&' as usize] = Some(Token::And);
    table[b'|' as usize] = Some(Token::Or);
    table
};

#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    text: &'a str,
    /// The address of the text's first byte.
    base: u32,
    position: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, base: u32) -> Self {
        Lexer {
            text,
            base,
            position: 0,
        }
    }

    pub fn seek(&mut self, address: u32) {
        self.position = (address - self.base) as usize;
    }

    #[inline]
    pub fn text(&self, span: Span) -> &'a str {
        &self.text[(span.start - self.base) as usize..(span.end - self.base) as usize]
    }

    /// Whether the text at an address begins with that of a span.
    #[inline]
    pub fn repeats(&self, span: Span, address: u32) -> bool {
        let bytes = self.text.as_bytes();
        let earlier = &bytes[(span.start - self.base) as usize..(span.end - self.base) as usize];
        bytes[(address - self.base) as usize..].starts_with(earlier)
    }

    /// Past the end, a zero.
    #[inline]
    fn byte(&self, position: usize) -> u8 {
        self.text.as_bytes().get(position).copied().unwrap_or(0)
    }

    #[inline]
    fn skip(&self, mut position: usize, wanted: impl Fn(u8) -> bool) -> usize {
        while wanted(self.byte(position)) {
            position += 1;
        }
        position
    }

    #[inline]
    pub fn next(&mut self) -> (Token, Span) {
        // Most tokens are one character, after at most one space.
        let start = self.position + usize::from(self.byte(self.position) == b' ');
        match PUNCTUATION[usize::from(self.byte(start))] {
            Some(token) => self.emit(token, start, start + 1),
            None => self.longer(start),
        }
    }

    #[inline]
    fn emit(&mut self, token: Token, start: usize, end: usize) -> (Token, Span) {
        self.position = end;
        (
            token,
            Span {
                start: self.base + start as u32,
                end: self.base + end as u32,
            },
        )
    }

    fn longer(&mut self, position: usize) -> (Token, Span) {
        let start = self.skip_blanks(position);
        let (token, end) = self.token_at(start);
        self.emit(token, start, end)
    }

    /// Moves past white space and comments, but not into a comment that is never closed.
    #[inline]
    fn skip_blanks(&self, mut position: usize) -> usize {
        loop {
            position = self.skip(position, |byte| matches!(byte, b' ' | b'\t'..=b'\r'));
            if self.byte(position) != b'/' {
                return position;
            }
            let rest = &self.text[position..];
            position += match self.byte(position + 1) {
                b'/' => rest.find('\n').unwrap_or(rest.len()),
                b'*' if let Some(length) = rest[2..].find("*/") => length + "/**/".len(),
                _ => return position,
            };
        }
    }

    /// The token that starts at a position, and where it ends.
    #[inline]
    fn token_at(&self, start: usize) -> (Token, usize) {
        let next = start + 1;
        let pair = |second: u8, long, short| {
            if self.byte(next) == second {
                (long, start + 2)
            } else {
                (short, next)
            }
        };
        match self.byte(start) {
            b'a'..=b'z' | b'A'..=b'Z' | b'_' => (Token::Word, self.word_end(next)),
            b'0'..=b'9' => (Token::Number, self.number_end(start)),
            b'/' => pair(b'*', Token::Stray, Token::Divide),
            b'-' => pair(b'>', Token::Arrow, Token::Minus),
            b'=' => pair(b'>', Token::Implies, Token::Equal),
            b'!' => pair(b'=', Token::Unequal, Token::Not),
            b'>' => pair(b'=', Token::AtLeast, Token::Greater),
            b'<' if self.text[next..].starts_with("=>") => (Token::Iff, start + 3),
            b'<' => pair(b'=', Token::AtMost, Token::Less),
            b'.' if self.byte(next).is_ascii_digit() => (Token::Number, self.number_end(start)),
            b'.' => pair(b'.', Token::Dots, Token::Stray),
            b'"' if let Some(close) = self.closing_quote(next) => (Token::Quoted, close + 1),
            byte if let Some(token) = PUNCTUATION[usize::from(byte)] => (token, next),
            _ if start >= self.text.len() => (Token::End, start),
            _ => (Token::Stray, self.text.ceil_char_boundary(next)),
        }
    }

    #[inline]
    fn word_end(&self, position: usize) -> usize {
        self.skip(position, |byte| {
            byte.is_ascii_alphanumeric() || byte == b'_'
        })
    }

    /// A quote ends on its line.
    fn closing_quote(&self, position: usize) -> Option<usize> {
        let close = self.skip(position, |byte| !matches!(byte, b'"' | b'\n' | 0));
        (self.byte(close) == b'"').then_some(close)
    }

    #[inline]
    fn number_end(&self, start: usize) -> usize {
        let digits = |from| self.skip(from, |byte| byte.is_ascii_digit());
        let mut end = digits(start);
        if self.byte(end) == b'.' && self.byte(end + 1) != b'.' {
            end = digits(end + 1);
        }
        if matches!(self.byte(end), b'e' | b'E') {
            let exponent = end + 1 + usize::from(matches!(self.byte(end + 1), b'+' | b'-'));
            if self.byte(exponent).is_ascii_digit() {
                end = digits(exponent);
            }
        }
        end
    }
}
