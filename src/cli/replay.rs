//! `sogmc replay`: fires stored traces on a net, and evaluates their formulas on them.

use std::time::Duration;

use serde_json::{Value, json};

use super::Status;
use super::arguments::Replay;
use super::check::Sources;
use super::session::{Loaded, Session};
use crate::budget::Budget;
use crate::check::Coloured;
use crate::evidence::Claim;
use crate::input::{Error, Source, quoted};
use crate::logic::{Atoms, Ending, Flaw, Formula, Ltl, Run};
use crate::net::{FairTransitions, Fairness, Net, TransitionId};
use crate::output::json;

/// A coloured net that takes longer to unfold is first unfolded along each trace alone.
const TIME_TO_UNFOLD: Duration = Duration::from_millis(300);

/// A result's trace, by transition ids.
struct Stored<'a> {
    prefix: Vec<&'a str>,
    cycle: Option<Vec<&'a str>>,
}

impl<'a> Stored<'a> {
    fn parse(trace: &'a Value) -> Option<Self> {
        let ids = |list: &'a Value| list.as_array()?.iter().map(Value::as_str).collect::<Option<Vec<_>>>();
        let cycle = trace.get("cycle")?;
        Some(Self { prefix: ids(trace.get("prefix")?)?, cycle: if cycle.is_null() { None } else { Some(ids(cycle)?) } })
    }

    fn steps(&self, net: &Net) -> Result<Run, String> {
        let find = |id: &&str| {
            net.transitions
                .number(id)
                .map(TransitionId)
                .ok_or_else(|| format!("the net has no transition {}", quoted(id)))
        };
        let ending = match &self.cycle {
            None => Ending::Open,
            Some(cycle) if cycle.is_empty() => Ending::Deadlock,
            Some(cycle) => Ending::Cycle(cycle.iter().map(find).collect::<Result<_, _>>()?),
        };
        Ok(Run { prefix: self.prefix.iter().map(find).collect::<Result<_, _>>()?, ending })
    }
}

/// The fairness that a result has assumed, as far as the net still has those transitions.
fn fair_transitions(result: &Value, net: &Net) -> Vec<(TransitionId, Fairness)> {
    let named = |key: &str, fairness| {
        let ids = result["fairness"][key].as_array().into_iter().flatten().filter_map(Value::as_str);
        ids.filter_map(|id| Some((TransitionId(net.transitions.number(id)?), fairness))).collect::<Vec<_>>()
    };
    [named("weak", Fairness::Weak), named("strong", Fairness::Strong)].concat()
}

/// What is wrong with a trace, if anything. With no formula, it only has to be a run.
fn fault(
    steps: &Run,
    formula: Option<&Formula>,
    fair_transitions: &FairTransitions,
    net: &Net,
    budget: &Budget,
) -> Result<Option<String>, Error> {
    let any_run = Atoms::default().finish(Ltl::Const(false));
    let violates = Claim { rules: &net.rules, formula: formula.unwrap_or(&any_run), fair_transitions }
        .is_violated_by(steps, budget);
    Ok(Some(match violates {
        Ok(true) => return Ok(None),
        Ok(false) => "it fires, but does not decide the formula as the result says".into(),
        Err(Flaw::Disabled(index)) => {
            let id = steps.iter().nth(index).map_or("", |transition| net.transitions.id(transition.0));
            cannot_fire(index, id)
        }
        Err(Flaw::NoDeadlock) => "it does not end in a deadlock".into(),
        Err(Flaw::LosesTokens) => "its cycle loses tokens".into(),
        Err(Flaw::Drifts) => "its cycle gains tokens, and does not stay the same on later turns".into(),
        Err(Flaw::Unfair(transition)) => format!("its cycle is unfair to {}", quoted(net.transitions.id(transition.0))),
        Err(Flaw::Stopped(stop)) => return Err(stop.into()),
    }))
}

/// What is wrong with a trace, if anything, and the formula that it was held against.
type Judgement = (Option<String>, Option<Formula>);

fn judge(
    net: &Net,
    stored: &Stored<'_>,
    formula: Option<Formula>,
    fair_transitions: &FairTransitions,
    budget: &Budget,
) -> Result<Judgement, Error> {
    let fault = match stored.steps(net) {
        Ok(steps) => fault(&steps, formula.as_ref(), fair_transitions, net, budget)?,
        Err(unknown) => Some(unknown),
    };
    Ok((fault, formula))
}

/// None if it takes the whole unfolding: for a formula that names colours, or a cycle that gains tokens.
fn judge_along(
    coloured: &Coloured,
    stored: &Stored<'_>,
    formula_on: impl Fn(&Net) -> Result<Option<Formula>, Error>,
    budget: &Budget,
) -> Result<Option<Judgement>, Error> {
    let Some(Ok(formula)) = coloured.net.outline().map(|outline| formula_on(&outline)) else { return Ok(None) };
    let ids: Vec<&str> = stored.prefix.iter().chain(stored.cycle.iter().flatten()).copied().collect();
    Ok(match coloured.unfold_along(&ids, budget)? {
        Some(Err(index)) => Some((Some(cannot_fire(index, ids[index])), formula)),
        // A part has nothing to say of what may follow an open end.
        Some(Ok(_)) if stored.cycle.is_none() => match &formula {
            Some(formula) if !coloured.is_bad_prefix(&ids, formula, budget)? => None,
            _ => Some((None, formula)),
        },
        Some(Ok(part)) if stored.steps(&part).is_ok_and(|run| run.is_closed(&part.rules)) => {
            Some(judge(&part, stored, formula_on(&part)?, &[], budget)?)
        }
        _ => None,
    })
}

fn cannot_fire(index: usize, id: &str) -> String {
    format!("step {}, {}, cannot fire", index + 1, quoted(id))
}

pub(super) fn run(arguments: &Replay) -> Result<Status, Error> {
    let session = Session::new(&arguments.input, |_| ())?;
    let budget = &session.reading;
    let (mut loaded, threads) = (session.net_as_it_is(budget)?, session.options.threads);
    if let Loaded::Coloured(coloured) = &loaded {
        match coloured.unfold(threads, &budget.within(Some(TIME_TO_UNFOLD))) {
            Ok(net) => loaded = Loaded::Plain(Box::new(net)),
            Err(error) if error.is_fault() => return Err(error),
            Err(_) => {}
        }
    }
    let source = Source::open(&arguments.results, budget)?;
    let sources = Sources::open(&arguments.files, &[], budget)?;
    let entries = sources.entries(&[], budget)?;

    let mut results = Vec::new();
    let mut stream = serde_json::Deserializer::from_str(&source.text).into_iter::<Value>();
    while let Some(value) = stream.next() {
        let value = value
            .map_err(|cause| Error::in_file(&source.name, format!("malformed JSON: {cause}")).on_line(cause.line()))?;
        let end = stream.byte_offset();
        results.extend(
            if let Value::Array(items) = value { items } else { vec![value] }.into_iter().map(|result| (result, end)),
        );
    }
    if results.is_empty() {
        return Err(Error::in_file(&source.name, "the file holds no result"));
    }

    let mut status = Status::True;
    for (result, end) in &results {
        let id = result["id"].as_str().ok_or_else(|| source.error(*end, "a result needs an `id`"))?;
        let Some(trace) = result.get("trace").filter(|trace| !trace.is_null()) else {
            session.emit(json::object(json!({ "id": id, "replays": null })), |_| format!("{id}: has no trace"))?;
            continue;
        };
        let stored = Stored::parse(trace)
            .ok_or_else(|| source.error(*end, "a trace needs a `prefix` and a `cycle` of transition ids"))?;
        let formula_on = |net: &Net| match (entries.iter().find(|entry| entry.id == id), result["formula"].as_str()) {
            (Some(entry), _) => entry.resolve(net, budget).map(|property| Some(property.query.formula)),
            (None, Some(text)) => {
                Formula::parse(&Source::new(format!("the formula of {id}"), text), Some(net)).map(Some)
            }
            (None, None) => Ok(None),
        };
        let (fault, formula) = loop {
            let coloured = match &loaded {
                Loaded::Plain(net) => {
                    break judge(net, &stored, formula_on(net)?, &fair_transitions(result, net), budget)?;
                }
                Loaded::Coloured(coloured) => coloured,
            };
            if result.get("fairness").is_none()
                && let Some(judgement) = judge_along(coloured, &stored, formula_on, budget)?
            {
                break judgement;
            }
            loaded = Loaded::Plain(Box::new(coloured.unfold(threads, budget)?));
        };
        let mut object =
            json::object(json!({ "id": id, "replays": fault.is_none(), "formula_checked": formula.is_some() }));
        object.extend(fault.as_ref().map(|fault| ("reason".into(), json!(fault))));
        session.emit(object, |_| match (&fault, &formula) {
            (Some(fault), _) => format!("{id}: the trace does not replay: {fault}"),
            (None, Some(_)) => format!("{id}: the trace replays, and decides the formula"),
            (None, None) => format!("{id}: the trace replays; give its file of formulas to evaluate that too"),
        })?;
        status = status.max(if fault.is_some() { Status::False } else { Status::True });
    }
    Ok(status)
}
