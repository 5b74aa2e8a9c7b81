//! The part of PROD's format that PMC-SOG reads: places and transitions with plain tokens, `<..>`.

use super::Reading;
use super::scanner::Scanner;
use crate::input::{Error, Source, quoted};
use crate::net::ArcKind;

const COMMENTS: &[(&str, &str)] = &[("/*", "*/"), ("//", "\n")];

fn in_name(character: char) -> bool {
    !character.is_whitespace() && !"#:;(){}<>,/".contains(character)
}

/// A comment of TINA's may also start with `#place`, but none is `#endtr` or has a plain token.
pub(super) fn recognises(source: &Source) -> bool {
    let has_line = |start| source.lines().any(|(_, line)| line.trim_start().starts_with(start));
    Scanner::new(source, COMMENTS).rest().starts_with('#')
        && has_line("#place")
        && (source.text.contains("<.") || has_line("#endtr") || !super::tina::recognises(source))
}

/// A sum such as `<..> + 2<..>`.
fn plain_tokens(scanner: &mut Scanner<'_>, source: &Source, what: &str) -> Result<u32, Error> {
    let (offset, mut sum) = (scanner.offset(), 0_u32);
    loop {
        let count = if scanner.rest().starts_with('<') { 1 } else { scanner.number(what)? };
        scanner.expect("<.")?;
        if !scanner.take(".>") {
            return Err(scanner.expected("`.>`, as tokens with values are not supported"));
        }
        sum = sum
            .checked_add(count)
            .ok_or_else(|| source.error(offset, format!("the {what} is too large: the limit is {}", u32::MAX)))?;
        if !scanner.take("+") {
            return Ok(sum);
        }
    }
}

pub(super) fn read(reading: &mut Reading<'_>) -> Result<(), Error> {
    let (source, mut meter) = (reading.source, reading.budget.meter());
    let scanner = &mut Scanner::new(source, COMMENTS);
    while !scanner.rest().is_empty() {
        meter.spend(16)?;
        let offset = scanner.offset();
        let at = |cause| source.error(offset, cause);
        scanner.expect("#")?;
        match scanner.word("`place` or `trans`", in_name)? {
            "place" => {
                let place = reading.net.add_place(scanner.word("a name", in_name)?, None, None).map_err(at)?;
                while let property @ ("mk" | "lo" | "hi") = scanner.peek_word(in_name) {
                    if property != "mk" {
                        return Err(at(format!("the bound {} of a place is not supported", quoted(property))));
                    }
                    scanner.expect("mk").and_then(|()| scanner.expect("("))?;
                    reading.net.add_tokens(place, plain_tokens(scanner, source, "marking")?).map_err(at)?;
                    scanner.expect(")")?;
                }
            }
            "trans" => {
                let transition =
                    reading.net.add_transition(scanner.word("a name", in_name)?, None, None).map_err(at)?;
                while !scanner.take("#endtr") {
                    let kind = match scanner.word("`in`, `out` or `#endtr`", in_name)? {
                        "in" => ArcKind::Consume,
                        "out" => ArcKind::Produce,
                        other => {
                            return Err(source.error(
                                scanner.offset(),
                                format!("{} in a transition is not supported", quoted(other)),
                            ));
                        }
                    };
                    scanner.expect("{")?;
                    while !scanner.take("}") {
                        let offset = scanner.offset();
                        let place = reading.declared_place(scanner.word("a place or `}`", in_name)?, offset)?;
                        scanner.expect(":")?;
                        reading.connect(
                            transition,
                            place,
                            kind,
                            plain_tokens(scanner, source, "arc weight")?,
                            offset,
                        )?;
                        scanner.take(";");
                    }
                }
            }
            other => return Err(at(format!("{} is not supported", quoted(&format!("#{other}"))))),
        }
    }
    Ok(())
}
