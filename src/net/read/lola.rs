//! LoLA's format for place/transition nets. `SAFE` is a promise, not a capacity, so it is passed over.

use super::Reading;
use super::scanner::Scanner;
use crate::input::{Error, Source};
use crate::net::{ArcKind, Fairness};

const COMMENTS: &[(&str, &str)] = &[("/*", "*/"), ("{", "}")];

fn in_name(character: char) -> bool {
    !character.is_whitespace() && !",;:(){}".contains(character)
}

fn keyword(scanner: &mut Scanner<'_>, word: &str) -> bool {
    scanner.peek_word(in_name) == word && scanner.take(word)
}

fn require(scanner: &mut Scanner<'_>, word: &str) -> Result<(), Error> {
    if keyword(scanner, word) { Ok(()) } else { Err(scanner.expected(&format!("`{word}`"))) }
}

pub(super) fn recognises(source: &Source) -> bool {
    matches!(Scanner::new(source, COMMENTS).peek_word(in_name), "PLACE" | "SORT" | "CONSTANT" | "FUNCTION")
}

/// Reads `name: count, name, …;`, and hands each entry with its offset to `each`.
fn list<'a>(
    scanner: &mut Scanner<'a>,
    what: &str,
    mut each: impl FnMut(&'a str, u32, usize) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut is_first = true;
    while !scanner.take(";") {
        if !std::mem::take(&mut is_first) && !scanner.take(",") {
            return Err(scanner.expected("`,` or `;`"));
        }
        let (offset, name) = (scanner.offset(), scanner.word("a place", in_name)?);
        each(name, if !what.is_empty() && scanner.take(":") { scanner.number(what)? } else { 1 }, offset)?;
    }
    Ok(())
}

pub(super) fn read(reading: &mut Reading<'_>) -> Result<(), Error> {
    let (source, mut meter) = (reading.source, reading.budget.meter());
    let scanner = &mut Scanner::new(source, COMMENTS);
    if !keyword(scanner, "PLACE") {
        return Err(source.error(scanner.offset(), "LoLA's high-level nets are not supported"));
    }
    while !keyword(scanner, "MARKING") {
        if keyword(scanner, "SAFE") {
            if !scanner.rest().starts_with(':') {
                scanner.number("bound")?;
            }
            scanner.expect(":")?;
        }
        list(scanner, "", |name, _, offset| {
            meter.tick()?;
            reading.net.add_place(name, None, None).map(drop).map_err(|cause| source.error(offset, cause))
        })?;
    }
    list(scanner, "marking", |name, tokens, offset| {
        let place = reading.declared_place(name, offset)?;
        reading.net.add_tokens(place, tokens).map_err(|cause| source.error(offset, cause))
    })?;
    while !scanner.rest().is_empty() {
        meter.spend(16)?;
        require(scanner, "TRANSITION")?;
        let (offset, name) = (scanner.offset(), scanner.word("a name", in_name)?);
        let transition = reading.net.add_transition(name, None, None).map_err(|cause| source.error(offset, cause))?;
        if let Some((_, fairness)) = [("WEAK", Fairness::Weak), ("STRONG", Fairness::Strong)]
            .into_iter()
            .find(|(word, _)| keyword(scanner, word))
        {
            require(scanner, "FAIR")?;
            reading.net.fairness.push((transition, fairness));
        }
        for (word, kind) in [("CONSUME", ArcKind::Consume), ("PRODUCE", ArcKind::Produce)] {
            require(scanner, word)?;
            list(scanner, "arc weight", |name, weight, offset| {
                reading.connect(transition, reading.declared_place(name, offset)?, kind, weight, offset)
            })?;
        }
    }
    Ok(())
}
