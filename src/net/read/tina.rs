//! TINA's `.net` format. A node is declared by being named, and its arcs may stand on either end.

use std::borrow::Cow;

use super::scanner::Scanner;
use super::{Extension, Reading};
use crate::input::{Error, Source, quoted};
use crate::net::{ArcKind, PlaceId, TransitionId};

const COMMENTS: &[(&str, &str)] = &[("#", "\n")];
const KEYWORDS: [&str; 6] = ["net", "tr", "pl", "pr", "lb", "nt"];

fn in_name(character: char) -> bool {
    character.is_alphanumeric() || "_'".contains(character)
}

pub(super) fn recognises(source: &Source) -> bool {
    KEYWORDS.contains(&Scanner::new(source, COMMENTS).peek_word(in_name))
}

struct Parser<'r, 'a> {
    reading: &'r mut Reading<'a>,
    scanner: Scanner<'a>,
}

pub(super) fn read(reading: &mut Reading<'_>) -> Result<(), Error> {
    let mut meter = reading.budget.meter();
    let mut parser = Parser { scanner: Scanner::new(reading.source, COMMENTS), reading };
    while !parser.scanner.rest().is_empty() {
        meter.spend(16)?;
        parser.declaration()?;
    }
    Ok(())
}

impl<'a> Parser<'_, 'a> {
    fn has_name(&mut self) -> bool {
        let word = self.scanner.peek_word(in_name);
        self.scanner.rest().starts_with('{') || !word.is_empty() && !KEYWORDS.contains(&word)
    }

    /// A word, or any text in braces, with a backslash before a brace or a backslash.
    fn name(&mut self) -> Result<Cow<'a, str>, Error> {
        let Some(inside) = self.scanner.rest().strip_prefix('{') else {
            return self.scanner.word("a name", in_name).map(Cow::from);
        };
        let (mut name, mut characters) = (String::new(), inside.char_indices());
        while let Some((at, character)) = characters.next() {
            match character {
                '}' => return Ok((self.scanner.advance(at + 2), name.into()).1),
                '\\' => name.extend(characters.next().map(|(_, escaped)| escaped)),
                _ => name.push(character),
            }
        }
        Err(self.reading.source.error(self.scanner.offset(), "the file is truncated: a name's brace is not closed"))
    }

    /// A number, times a thousand for `K`, a million for `M`, and so on.
    fn number(&mut self, what: &str) -> Result<u32, Error> {
        let offset = self.scanner.offset();
        let text = self.scanner.peek_word(|character| character.is_alphanumeric() || character == '.');
        let power = text
            .strip_suffix(char::is_alphabetic)
            .and_then(|digits| "KMGTPE".find(&text[digits.len()..]))
            .map(|at| at as u32 + 1);
        let number = self.scanner.number(what)?;
        let Some(power) = power else { return Ok(number) };
        self.scanner.word("a unit", char::is_alphabetic)?;
        let scaled = 1000_u32.checked_pow(power).and_then(|unit| unit.checked_mul(number));
        scaled.ok_or_else(|| {
            self.reading
                .source
                .error(offset, format!("the {what} {} is too large: the limit is {}", quoted(text), u32::MAX))
        })
    }

    /// The number of the place or transition that is named next, which is new the first time.
    fn node(&mut self, is_place: bool) -> Result<u32, Error> {
        let (offset, name, net) = (self.scanner.offset(), self.name()?, &mut self.reading.net);
        let node = match is_place {
            true => net.places.number(&name).map_or_else(|| net.add_place(&name, None, None).map(|place| place.0), Ok),
            false => net
                .transitions
                .number(&name)
                .map_or_else(|| net.add_transition(&name, None, None).map(|transition| transition.0), Ok),
        };
        node.map_err(|cause| self.reading.source.error(offset, cause))
    }

    fn declaration(&mut self) -> Result<(), Error> {
        let (offset, keyword) = (self.scanner.offset(), self.scanner.peek_word(in_name));
        if !KEYWORDS.contains(&keyword) {
            return Err(self.scanner.expected("`tr`, `pl`, `net`, `pr`, `lb` or `nt`"));
        }
        self.scanner.take(keyword);
        match keyword {
            "net" => self.reading.net.name = self.name()?.into_owned(),
            "tr" | "pl" => self.node_declaration(keyword == "pl", offset)?,
            _ => {
                if keyword == "pr" {
                    self.reading.unsupported(Extension::Priorities, offset, "`pr` puts transitions before others")?;
                }
                while self.has_name() || self.scanner.take(">") || self.scanner.take("<") {
                    self.name()?;
                }
            }
        }
        Ok(())
    }

    fn node_declaration(&mut self, is_place: bool, offset: usize) -> Result<(), Error> {
        let node = self.node(is_place)?;
        if self.scanner.take(":") {
            let (label, net) = (self.name()?, &mut self.reading.net);
            if is_place { &mut net.places } else { &mut net.transitions }.set_label(node, &label);
        }
        if is_place && self.scanner.take("(") {
            let tokens = self.number("marking")?;
            self.reading
                .net
                .add_tokens(PlaceId(node), tokens)
                .map_err(|cause| self.reading.source.error(offset, cause))?;
            self.scanner.expect(")")?;
        }
        while !is_place && self.scanner.rest().starts_with(['[', ']']) {
            let end =
                self.scanner.rest()[1..].find(['[', ']']).ok_or_else(|| self.scanner.expected("a whole interval"))?;
            let interval = self.scanner.advance(end + 2);
            if interval.replace(' ', "") != "[0,w[" {
                let finding = format!(
                    "transition {} has the interval {}",
                    quoted(self.reading.net.transitions.id(node)),
                    quoted(interval)
                );
                self.reading.unsupported(Extension::Time, offset, &finding)?;
            }
        }
        let has_inputs = self.arcs(node, is_place, !is_place)?;
        match self.scanner.take("->") {
            true => self.arcs(node, is_place, is_place).map(drop),
            false if has_inputs => Err(self.scanner.expected("`->`")),
            false => Ok(()),
        }
    }

    /// Reads a list of arcs at a node, and tells whether there were any.
    fn arcs(&mut self, node: u32, is_place: bool, to_transition: bool) -> Result<bool, Error> {
        let has_any = self.has_name();
        while self.has_name() {
            let (offset, other) = (self.scanner.offset(), self.node(!is_place)?);
            let (place, transition) = if is_place { (node, other) } else { (other, node) };
            let flow = if to_transition { ArcKind::Consume } else { ArcKind::Produce };
            let mark = ["*", "?-", "?", "!-", "!"]
                .into_iter()
                .find(|&mark| (to_transition || mark == "*") && self.scanner.take(mark));
            let weight = if mark.is_some() { self.number("arc weight")? } else { 1 };
            let kind = match mark {
                Some("?-") => ArcKind::Inhibit,
                Some("?") => ArcKind::Read,
                Some("!" | "!-") => {
                    self.reading.unsupported(Extension::Time, offset, "there is a stopwatch arc")?;
                    continue;
                }
                _ => flow,
            };
            self.reading.connect(TransitionId(transition), PlaceId(place), kind, weight, offset)?;
        }
        Ok(has_any)
    }
}
