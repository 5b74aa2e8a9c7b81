//! The net readers. A file gives the net that its author meant, or a refusal with the cause.

mod lola;
mod pnml;
mod prod;
mod scanner;
mod tina;

use super::{Arc, ArcKind, Net, NetBuilder, PlaceId, TransitionId};
use crate::budget::Budget;
use crate::input::{Error, Source, limits, quoted};
use crate::store::on_deep_stack;

/// How to read a net file.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    net: Option<usize>,
    skeleton: bool,
}

impl ReadOptions {
    /// Picks one net, counted from 1, of a file that holds several.
    #[must_use]
    pub fn net(mut self, number: usize) -> Self {
        self.net = Some(number);
        self
    }

    /// Reads the plain net underneath time, priorities and data, where the reader would refuse.
    #[must_use]
    pub fn skeleton(mut self, skeleton: bool) -> Self {
        self.skeleton = skeleton;
        self
    }
}

/// One file being read.
struct Reading<'a> {
    source: &'a Source,
    options: &'a ReadOptions,
    budget: &'a Budget,
    net: NetBuilder,
}

/// What restricts a net's behaviour and is not supported.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Extension {
    Time,
    Priorities,
    Immediate,
    Data,
}

impl Extension {
    fn name(self) -> &'static str {
        match self {
            Self::Time => "time constraints",
            Self::Priorities => "unequal priorities",
            Self::Immediate => "immediate transitions mixed with timed ones",
            Self::Data => "data guards",
        }
    }
}

impl Reading<'_> {
    /// Refuses the file for `finding`, or notes that the extension is left out.
    fn unsupported(&mut self, extension: Extension, offset: usize, finding: &str) -> Result<(), Error> {
        let name = extension.name();
        if !self.options.skeleton {
            let cause = format!("{finding}: {name} are not supported; --skeleton checks the plain net underneath");
            return Err(self.source.error(offset, cause));
        }
        if !self.net.ignored.iter().any(|ignored| ignored == name) {
            self.net.ignored.push(name.into());
        }
        Ok(())
    }

    fn declared_place(&self, name: &str, offset: usize) -> Result<PlaceId, Error> {
        self.net
            .places
            .number(name)
            .map(PlaceId)
            .ok_or_else(|| self.source.error(offset, format!("the place {} is not declared", quoted(name))))
    }

    fn connect(
        &mut self,
        transition: TransitionId,
        place: PlaceId,
        kind: ArcKind,
        weight: u32,
        offset: usize,
    ) -> Result<(), Error> {
        self.net
            .add_arc(Arc { transition, place, kind, weight }, offset)
            .map_err(|cause| self.source.error(offset, cause))
    }

    /// The index of the net to read, among those that start at `offsets`.
    fn pick(&self, offsets: &[usize]) -> Result<usize, Error> {
        let count = offsets.len();
        match (self.options.net, offsets) {
            (_, []) => Err(self.source.error(0, "the file holds no net")),
            (None, [_]) => Ok(0),
            (None, [_, second, ..]) => Err(self
                .source
                .error(*second, format!("the file holds {count} nets: pick one with --net 1 to --net {count}"))),
            (Some(number), _) if (1..=count).contains(&number) => Ok(number - 1),
            (Some(number), _) => {
                Err(Error::in_file(&self.source.name, format!("there is no --net {number}: the file holds {count}")))
            }
        }
    }
}

pub(crate) fn net(source: &Source, options: &ReadOptions, budget: &Budget) -> Result<Net, Error> {
    on_deep_stack(2 * limits::XML_DEPTH, || Ok(read(source, options, budget)))?
}

fn read(source: &Source, options: &ReadOptions, budget: &Budget) -> Result<Net, Error> {
    let mut reading = Reading { source, options, budget, net: NetBuilder::default() };
    if source.is_xml() {
        pnml::read(&mut reading)?;
    } else {
        reading.pick(&[0])?;
        match source {
            _ if lola::recognises(source) => lola::read(&mut reading)?,
            _ if prod::recognises(source) => prod::read(&mut reading)?,
            _ if tina::recognises(source) => tina::read(&mut reading)?,
            _ if source.text.trim().is_empty() => return Err(source.error(0, "the file is empty")),
            _ => {
                return Err(
                    source.error(0, "the file is not in a known format: PNML, or the text of TINA, LoLA or PROD")
                );
            }
        }
    }
    reading.net.finish().map_err(|(offset, cause)| source.error(offset, cause))
}

#[cfg(test)]
mod tests;
