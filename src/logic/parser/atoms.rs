//! The atoms of the text syntax: names, `fired`, `fireable`, `deadlock` and comparisons.

use std::borrow::Cow;

use super::{Parsed, Parser};
use crate::input::{Error, quoted};
use crate::logic::lexer::Token;
use crate::logic::lookup::{self, Kind};
use crate::logic::{Condition, Linear, Ltl, Test};
use crate::net::{PlaceId, TransitionId};

const RELATIONS: [&str; 6] = ["<=", "<", ">=", ">", "=", "!="];

pub(super) fn is_keyword(word: &str) -> bool {
    matches!(word, "fired" | "fireable" | "tokens" | "deadlock" | "true" | "false")
}

fn continues_sum(token: &Token<'_>) -> bool {
    matches!(token, Token::Symbol(symbol) if RELATIONS.contains(symbol) || ["+", "-", "*"].contains(symbol))
}

fn is_number(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

/// A constant plus multiples of token counts.
#[derive(Default)]
struct Sum {
    constant: i64,
    terms: Vec<(PlaceId, i64)>,
}

impl Sum {
    fn add(&mut self, other: Self, factor: i64) {
        self.constant = self.constant.saturating_add(other.constant.saturating_mul(factor));
        self.terms.extend(other.terms.into_iter().map(|(place, weight)| (place, weight.saturating_mul(factor))));
    }

    fn fits(&self) -> bool {
        self.constant.unsigned_abs() <= Linear::MOST_BOUND as u64
    }

    fn weight(&self) -> i64 {
        self.terms.iter().fold(0, |weight, term| weight.saturating_add(term.1.saturating_abs()))
    }
}

impl<'a> Parser<'a> {
    /// Whether the bracket that comes next opens a sum, as in `(p + q) <= 3`.
    pub(super) fn is_bracketed_sum(&self) -> bool {
        let mut open = 0;
        for (distance, (token, _)) in self.tokens[self.at..].iter().enumerate() {
            match token {
                Token::Symbol("(") => open += 1,
                Token::Symbol(")") if open == 1 => return continues_sum(self.ahead(distance + 1)),
                Token::Symbol(")") => open -= 1,
                Token::Symbol("+" | "-" | "*" | ",") | Token::Word(_) | Token::Quoted(_) => {}
                _ => break,
            }
        }
        false
    }

    pub(super) fn atom(&mut self) -> Parsed {
        let start = self.at;
        let called = self.ahead(1) == &Token::Symbol("(");
        let test = match *self.peek() {
            Token::Word(function @ ("fired" | "fireable")) if called => self.transition_test(function)?,
            Token::Word("tokens") if called => self.comparison()?,
            Token::Symbol("(" | "-") => self.comparison()?,
            Token::Word(_) | Token::Quoted(_) if continues_sum(self.ahead(1)) => self.comparison()?,
            Token::Word(word @ ("true" | "TRUE" | "True" | "1" | "false" | "FALSE" | "False" | "0"))
                if !self.is_node(word) =>
            {
                self.at += 1;
                return Ok(Ltl::Const(word.starts_with(['t', 'T', '1'])));
            }
            Token::Symbol(symbol @ ("true" | "false")) => {
                self.at += 1;
                return Ok(Ltl::Const(symbol == "true"));
            }
            Token::Word("deadlock") if !self.is_node("deadlock") => {
                self.at += 1;
                self.net.map(|net| Test::State(Condition::deadlock(&net.rules)))
            }
            Token::Word(_) | Token::Quoted(_) => self.node(Kind::BOTH)?.map(|(kind, nodes)| match kind {
                Kind::Place => Test::State(Condition::marked(nodes.map(PlaceId))),
                Kind::Transition => Test::Fired(nodes.map(TransitionId).collect()),
            }),
            _ => return Err(self.expected("a formula")),
        };
        let (first, last) = (self.tokens[start].1, self.tokens[self.at - 1].1);
        let text = &self.source.text[self.source.offset_of(first)..self.source.offset_of(last) + last.len()];
        let name = match &self.tokens[start].0 {
            Token::Quoted(name) if self.at == start + 1 && test.is_none() => name,
            _ => text,
        };
        Ok(self.atoms.literal(test.unwrap_or_else(|| Test::Free(name.into())), name))
    }

    /// Takes a name and finds its nodes, if there is a net.
    fn node(&mut self, kinds: &[Kind]) -> Result<Option<(Kind, std::ops::Range<u32>)>, Error> {
        let name: Cow<'_, str> = match self.peek() {
            Token::Word(word) => (*word).into(),
            Token::Quoted(name) => name.clone(),
            _ => return Err(self.expected("a name")),
        };
        let found =
            self.net.map(|net| lookup::find(net, &name, kinds).map_err(|cause| self.error(cause))).transpose()?;
        self.at += 1;
        Ok(found)
    }

    /// Takes `function(name, …)`.
    fn arguments(&mut self, kind: Kind) -> Result<Vec<u32>, Error> {
        self.at += 2;
        let mut nodes = Vec::new();
        loop {
            nodes.extend(self.node(&[kind])?.into_iter().flat_map(|(_, nodes)| nodes));
            if self.take(")") {
                return Ok(nodes);
            }
            if !self.take(",") {
                return Err(self.expected("`,` or `)`"));
            }
        }
    }

    fn transition_test(&mut self, function: &str) -> Result<Option<Test>, Error> {
        let mut transitions: Vec<_> = self.arguments(Kind::Transition)?.into_iter().map(TransitionId).collect();
        transitions.sort_unstable();
        transitions.dedup();
        Ok(self.net.map(|net| match function {
            "fired" => Test::Fired(transitions),
            _ => Test::State(Condition::fireable(&net.rules, transitions)),
        }))
    }

    fn comparison(&mut self) -> Result<Option<Test>, Error> {
        let start = self.at;
        let mut sum = self.sum()?;
        let Some(relation) = RELATIONS.into_iter().find(|relation| self.take(relation)) else {
            return Err(self.expected("a comparison such as `>= 1`"));
        };
        sum.add(self.sum()?, -1);
        if !sum.fits() || sum.weight() > Linear::MOST_WEIGHT {
            self.at = start;
            return Err(self.too_large());
        }
        let below = |slack: i64| Condition::at_most(sum.terms.iter().copied(), slack - sum.constant);
        let equal = || Condition::all([below(0), below(-1).negated()]);
        Ok(self.net.map(|_| {
            Test::State(match relation {
                "<=" => below(0),
                "<" => below(-1),
                ">=" => below(-1).negated(),
                ">" => below(0).negated(),
                "=" => equal(),
                _ => equal().negated(),
            })
        }))
    }

    fn too_large(&self) -> Error {
        self.error("the numbers are too large: the limit is 2^61 for a constant, and 2^29 for all factors together")
    }

    fn sum(&mut self) -> Result<Sum, Error> {
        let mut sum = Sum::default();
        let mut sign = if self.take("-") { -1 } else { 1 };
        loop {
            sum.add(self.product()?, sign);
            if !sum.fits() {
                return Err(self.too_large());
            }
            let Some(operator) = ["+", "-"].into_iter().find(|operator| self.take(operator)) else {
                return Ok(sum);
            };
            sign = if operator == "+" { 1 } else { -1 };
        }
    }

    fn product(&mut self) -> Result<Sum, Error> {
        let mut left = self.factor()?;
        while self.take("*") {
            let start = self.at;
            let right = self.factor()?;
            let (number, other) = if left.terms.is_empty() { (left, right) } else { (right, left) };
            if !number.terms.is_empty() {
                self.at = start;
                return Err(self.error("token counts cannot be multiplied with each other"));
            }
            left = Sum::default();
            left.add(other, number.constant);
            if !left.fits() {
                return Err(self.too_large());
            }
        }
        Ok(left)
    }

    fn factor(&mut self) -> Result<Sum, Error> {
        let counted = |places: Vec<u32>| Sum {
            constant: 0,
            terms: places.into_iter().map(|place| (PlaceId(place), 1)).collect(),
        };
        match *self.peek() {
            Token::Word(word) if is_number(word) => {
                let constant = word.parse().ok().filter(|&number| number <= Linear::MOST_BOUND);
                let constant =
                    constant.ok_or_else(|| self.error(format!("{} is too large: the limit is 2^61", quoted(word))))?;
                self.at += 1;
                Ok(Sum { constant, terms: Vec::new() })
            }
            Token::Word(word) if word.split('.').all(is_number) && !self.is_node(word) => {
                Err(self.error(format!("{} is not a whole number", quoted(word))))
            }
            Token::Word("tokens") if self.ahead(1) == &Token::Symbol("(") => self.arguments(Kind::Place).map(counted),
            Token::Symbol("(") => {
                self.deeper()?;
                self.at += 1;
                let inner = self.sum()?;
                self.depth -= 1;
                if self.take(")") { Ok(inner) } else { Err(self.expected("`)`")) }
            }
            Token::Word(_) | Token::Quoted(_) => {
                Ok(counted(self.node(&[Kind::Place])?.into_iter().flat_map(|(_, places)| places).collect()))
            }
            _ => Err(self.expected("a number or a place")),
        }
    }
}
