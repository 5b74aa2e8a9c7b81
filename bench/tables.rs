//! The measurements as CSV, and their summary as Markdown.

use std::collections::BTreeSet;
use std::path::Path;

use crate::Outcome;
use crate::comparisons::Statistic;
use crate::runs::{Table, geometric_mean};

/// The median run of each case in each set-up.
pub fn csv(table: &Table<'_>, path: &Path) -> Outcome<()> {
    let statistics = table.runs.iter().flatten().flatten().filter_map(|run| run.statistics.as_object());
    let keys: BTreeSet<&str> =
        statistics.flatten().filter(|(_, value)| value.is_number()).map(|(key, _)| key.as_str()).collect();
    let mut file = csv::Writer::from_path(path)?;
    file.write_record(["case", "method", "threads", "answer", "seconds"].iter().chain(&keys))?;
    for (case, setup) in (0..table.cases.len()).flat_map(|case| (0..table.setups.len()).map(move |setup| (case, setup)))
    {
        let (run, setup) = (table.median(case, setup), &table.setups[setup]);
        let answer = run
            .answer
            .as_ref()
            .map(|answer| if answer.len() > 40 { format!("{} digits", answer.len()) } else { answer.clone() });
        let fields = [
            table.cases[case].name.clone(),
            setup.method.clone(),
            setup.threads.to_string(),
            answer.unwrap_or_default(),
            format!("{:.4}", run.seconds),
        ];
        file.write_record(
            fields
                .into_iter()
                .chain(keys.iter().map(|&key| run.statistics.get(key).map(ToString::to_string).unwrap_or_default())),
        )?;
    }
    Ok(file.flush()?)
}

/// Three digits, or all of a whole part that has more or stands alone.
fn number(value: Option<f64>) -> String {
    value.map_or_else(
        || "–".into(),
        |value| {
            let decimals = if value.fract() == 0.0 { 0.0 } else { (2.0 - value.log10().floor()).clamp(0.0, 4.0) };
            format!("{value:.*}", decimals as usize)
        },
    )
}

fn markdown(head: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> String {
    let rule = (0..head.len()).map(|column| if column == 0 { "---".into() } else { "---:".into() }).collect();
    [head, rule].into_iter().chain(rows).map(|cells| format!("| {} |\n", cells.join(" | "))).collect()
}

pub fn summary(table: &Table<'_>, statistics: &[Statistic]) -> String {
    const MOST_NETS: usize = 8;
    let (cases, setups) = (0..table.cases.len(), 0..table.setups.len());
    let common: Vec<usize> =
        cases.clone().filter(|&case| setups.clone().all(|setup| table.time(case, setup).is_some())).collect();
    let mut text = format!(
        "Cases: {}. Limit: {} s. Times and statistics are geometric means over the {} that every set-up answered.\n\n",
        cases.len(),
        table.limit,
        common.len()
    );
    let head =
        ["Set-up", "Answered", "Seconds", "Speed-up"].into_iter().chain(statistics.iter().map(|statistic| statistic.0));
    let row = |setup: usize| {
        let statistic = |&(_, key, per): &Statistic| {
            let figure =
                |case, key: &str| table.median(case, setup).statistics[key].as_f64().map(|figure| figure.max(1.0));
            geometric_mean(
                common
                    .iter()
                    .filter_map(|&case| Some(figure(case, key)? / per.map_or(Some(1.0), |per| figure(case, per))?)),
            )
        };
        let answered = cases.clone().filter_map(|case| table.time(case, setup)).count();
        let seconds = geometric_mean(common.iter().filter_map(|&case| table.time(case, setup)));
        let is_first = setup == 0 || table.setups[setup - 1].method != table.setups[setup].method;
        let figures =
            [seconds, table.speed_up(setup).filter(|_| !is_first)].into_iter().chain(statistics.iter().map(statistic));
        [table.setups[setup].name(), answered.to_string()].into_iter().chain(figures.map(number)).collect()
    };
    text += &markdown(head.map(String::from).collect(), setups.clone().map(row));

    if (2..=MOST_NETS).contains(&nets(table).len()) {
        text += "\nSeconds for each net in all, with the limit for a case that was not answered.\n\n";
        text += &by_net(table, |case, setup| Some(table.time(case, setup).unwrap_or(table.limit)));
        for &(title, key, _) in statistics.iter().take(1).filter(|statistic| statistic.2.is_none()) {
            text += &format!("\n{title} for each net in all, where every case was answered.\n\n");
            text += &by_net(table, |case, setup| {
                table.time(case, setup).and(table.median(case, setup).statistics[key].as_f64())
            });
        }
    }
    text
}

fn nets<'a>(table: &Table<'a>) -> Vec<&'a str> {
    let mut nets: Vec<&str> = table.cases.iter().map(|case| case.family.as_str()).collect();
    nets.dedup();
    nets
}

/// The sums of a figure of a case and a set-up.
fn by_net(table: &Table<'_>, figure: impl Fn(usize, usize) -> Option<f64>) -> String {
    let nets = nets(table);
    let row = |setup: usize| {
        let cases = |net| (0..table.cases.len()).filter(move |&case| table.cases[case].family == net);
        let totals = nets.iter().map(|&net| number(cases(net).map(|case| figure(case, setup)).sum()));
        [table.setups[setup].name()].into_iter().chain(totals).collect()
    };
    markdown(["Set-up"].iter().chain(&nets).map(|&title| title.into()).collect(), (0..table.setups.len()).map(row))
}
