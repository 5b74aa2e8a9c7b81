//! Runs that show how many tokens a net can hold. They too are replayed on the net as given.

use crate::budget::{Budget, Meter, Stop, Stoppable};
use crate::logic::{Ending, Flaw, Peak, Run, check_pump};
use crate::net::{PlaceId, Rules, TransitionId};

/// The steps that shortening a pump may replay.
const MOST_REPLAYED_STEPS: usize = 300_000;

/// Fires some steps, and tells whether they were all enabled.
fn replay(steps: &[TransitionId], marking: &mut [u32], rules: &Rules, meter: &mut Meter) -> Stoppable<bool> {
    for &step in steps {
        meter.spend(1 + rules[step].guards.len() / 4)?;
        if !rules[step].is_enabled(marking) || rules[step].fire(marking).is_err() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The height of the marking that a prefix leads to.
pub(crate) fn height_after(run: &Run, peak: Peak, rules: &Rules, budget: &Budget) -> Stoppable<u64> {
    let mut marking = rules.initial.clone();
    if replay(&run.prefix, &mut marking, rules, &mut budget.meter())? {
        Ok(peak.height(&marking, rules))
    } else {
        Err(Stop::Bug)
    }
}

/// A run whose cycle can fire for ever, and gains tokens in a place at each turn. So the net is unbounded.
#[derive(Clone, Debug)]
pub(crate) struct Pump {
    run: Run,
    place: PlaceId,
}

impl Pump {
    /// The pump that a run is, with needless steps left out. If it is none, that is a bug.
    pub fn confirm(run: Run, rules: &Rules, budget: &Budget) -> Stoppable<Self> {
        let meter = &mut budget.meter();
        let mut pump = Self::of(run, rules, meter)?.ok_or(Stop::Bug)?;
        let (mut stretch, mut steps_left) = (pump.run.len(), MOST_REPLAYED_STEPS);
        while stretch > 0 {
            let mut start = 0;
            while start < pump.run.len() && steps_left > 0 {
                steps_left = steps_left.saturating_sub(pump.run.len() + rules.places() / 16);
                match Self::of(without(&pump.run, start..start + stretch), rules, meter)? {
                    Some(shorter) => pump = shorter,
                    None => start += stretch.div_ceil(8),
                }
            }
            stretch = stretch * 7 / 8;
        }
        Ok(pump)
    }

    fn of(run: Run, rules: &Rules, meter: &mut Meter) -> Stoppable<Option<Self>> {
        let mut start = rules.initial.clone();
        let has_prefix = replay(&run.prefix, &mut start, rules, meter)?;
        let mut end = start.clone();
        if !has_prefix || !replay(run.cycle(), &mut end, rules, meter)? {
            return Ok(None);
        }
        match check_pump(rules, run.cycle(), &start, &end, std::iter::empty(), meter) {
            Ok(()) => {
                let place = rules.named_place_ids().find(|place| end[place.index()] > start[place.index()]);
                Ok(place.map(|place| Self { run, place }))
            }
            Err(Flaw::Stopped(stop)) => Err(stop),
            Err(_) => Ok(None),
        }
    }

    pub fn run(&self) -> &Run {
        &self.run
    }

    pub fn place(&self) -> PlaceId {
        self.place
    }
}

/// A lasso without the steps at some positions, which count on through the cycle.
fn without(run: &Run, positions: std::ops::Range<usize>) -> Run {
    let kept = |steps: &[TransitionId], first: usize| {
        steps.iter().zip(first..).filter(|(_, position)| !positions.contains(position)).map(|(&step, _)| step).collect()
    };
    Run { prefix: kept(&run.prefix, 0), ending: Ending::Cycle(kept(run.cycle(), run.prefix.len())) }
}
