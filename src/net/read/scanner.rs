//! What the readers of the text formats share: a position in the text, with comments passed over.

use crate::input::{Error, Source, quoted, tokens};

pub(super) struct Scanner<'a> {
    source: &'a Source,
    rest: &'a str,
    /// How each kind of comment opens and closes. One that closes with a line end may lack it.
    comments: &'static [(&'static str, &'static str)],
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source, comments: &'static [(&'static str, &'static str)]) -> Self {
        Self { source, rest: &source.text, comments }
    }

    /// The text from the next token on.
    pub fn rest(&mut self) -> &'a str {
        loop {
            self.rest = self.rest.trim_start();
            let Some(&(opening, closing)) = self.comments.iter().find(|(opening, _)| self.rest.starts_with(opening))
            else {
                return self.rest;
            };
            let inside = &self.rest[opening.len()..];
            self.rest = match closing {
                "\n" => inside.trim_start_matches(|character| !matches!(character, '\n' | '\r')),
                // An open comment stays, and is then not what any reader expects.
                _ => match inside.split_once(closing) {
                    Some((_, after)) => after,
                    None => return self.rest,
                },
            };
        }
    }

    pub fn offset(&mut self) -> usize {
        self.source.offset_of(self.rest())
    }

    pub fn advance(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest().split_at(length);
        self.rest = rest;
        taken
    }

    pub fn take(&mut self, symbol: &str) -> bool {
        self.rest().starts_with(symbol).then(|| self.advance(symbol.len())).is_some()
    }

    pub fn expect(&mut self, symbol: &str) -> Result<(), Error> {
        if self.take(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// The characters that come next and are `in_word`, which it does not take.
    pub fn peek_word(&mut self, in_word: impl Fn(char) -> bool) -> &'a str {
        self.rest().split(|character| !in_word(character)).next().unwrap_or_default()
    }

    pub fn word(&mut self, what: &str, in_word: impl Fn(char) -> bool) -> Result<&'a str, Error> {
        match self.peek_word(in_word).len() {
            0 => Err(self.expected(what)),
            length => Ok(self.advance(length)),
        }
    }

    /// A number of tokens. Signs and points are taken too, so that the message names them.
    pub fn number(&mut self, what: &str) -> Result<u32, Error> {
        let offset = self.offset();
        let text =
            self.word(&format!("the {what}"), |character| character.is_ascii_digit() || "+-.".contains(character))?;
        tokens(text).map_err(|cause| self.source.error(offset, format!("the {what} {cause}")))
    }

    pub fn expected(&mut self, what: &str) -> Error {
        let cause = match self.rest().split_whitespace().next() {
            None => format!("the file is truncated: it ends where {what} is expected"),
            Some(found) => format!("expected {what}, not {}", quoted(found)),
        };
        self.source.error(self.offset(), cause)
    }
}
