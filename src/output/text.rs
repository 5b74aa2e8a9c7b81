//! Results for people to read.

use serde_json::Value;

use super::json::Object;
use crate::check::Outcome;

/// One line for each key but the statistics.
pub(crate) fn table(object: &Object) -> String {
    let width = object.keys().map(String::len).max().unwrap_or(0);
    let rows = object.iter().filter(|(key, _)| *key != "statistics");
    rows.map(|(key, value)| format!("{:width$}  {}", key.replace('_', " "), plain(value)))
        .collect::<Vec<_>>()
        .join("\n")
}

pub(crate) fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => fields
            .iter()
            .map(|(key, value)| format!("{} {}", key.replace('_', " "), plain(value)))
            .collect::<Vec<_>>()
            .join("; "),
        other => other.to_string(),
    }
}

pub(crate) fn outcome(outcome: &Outcome<'_>) -> String {
    let reason = outcome.reason().map(|reason| format!(": {reason}")).unwrap_or_default();
    let mut text = format!(
        "{}: {}{reason} ({}, {:.3} s)",
        outcome.id,
        outcome.verdict(),
        outcome.engine(),
        outcome.time().as_secs_f64()
    );
    if let Some(trace) = outcome.trace() {
        text += &format!("\n  prefix: {}", trace.prefix().join(" "));
        text += &match trace.cycle() {
            None => "\n  then anything".into(),
            Some(cycle) if cycle.is_empty() => "\n  then a deadlock".into(),
            Some(cycle) => format!("\n  cycle: {}", cycle.join(" ")),
        };
    }
    text
}
