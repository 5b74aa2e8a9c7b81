//! The questions that every set-up is asked.

use std::path::{Path, PathBuf};

use crate::nets::Generated;
use crate::{Arguments, Comparison, Outcome, runs};

#[derive(Clone)]
pub enum Question {
    States,
    Formula(String),
    /// A file of the contest, an id in it, and its position from 1.
    Property(PathBuf, String, usize),
    Sog(Vec<String>),
    Progress(Vec<String>),
}

pub struct Case {
    pub name: String,
    pub family: String,
    pub net: PathBuf,
    pub question: Question,
}

struct Model {
    name: String,
    net: PathBuf,
    formulas: Vec<Question>,
    progress: Vec<String>,
}

fn contest_models(folder: &Path) -> Outcome<Vec<Model>> {
    let mut paths = std::fs::read_dir(folder)
        .map_err(|cause| format!("{}: {cause}", folder.display()))?
        .map(|entry| Ok(entry?.path()))
        .collect::<Outcome<Vec<_>>>()?;
    paths.sort();
    let net = folder.join("model.pnml");
    if !net.exists() {
        let inside = paths.iter().filter(|path| path.join("model.pnml").exists()).map(|path| contest_models(path));
        return Ok(inside.collect::<Outcome<Vec<_>>>()?.into_iter().flatten().collect());
    }
    let mut formulas = Vec::new();
    for file in ["LTLCardinality.xml", "LTLFireability.xml"]
        .map(|file| folder.join(file))
        .into_iter()
        .filter(|file| file.exists())
    {
        let text = std::fs::read_to_string(&file)?;
        let ids = text.split("<id>").skip(1).filter_map(|rest| Some(rest.split_once("</id>")?.0.trim()));
        formulas.extend(ids.zip(1..).map(|(id, position)| Question::Property(file.clone(), id.into(), position)));
    }
    let name = folder.canonicalize()?.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(vec![Model { name, net, formulas, progress: Vec::new() }])
}

fn models(given: &str, scratch: &Path) -> Outcome<Vec<Model>> {
    let Some(generated) = given.split_once(':').and_then(|(family, size)| Generated::new(family, size.parse().ok()?))
    else {
        return contest_models(Path::new(given));
    };
    let name = given.replace(':', "-");
    let net = scratch.join(format!("{name}.pnml"));
    std::fs::write(&net, generated.pnml())?;
    let formulas = generated.formulas.iter().map(|&formula| Question::Formula(formula.into())).collect();
    Ok(vec![Model { name, net, formulas, progress: generated.progress }])
}

pub fn collect(arguments: &Arguments, scratch: &Path) -> Outcome<Vec<Case>> {
    let mut cases = Vec::new();
    for model in
        arguments.nets.iter().map(|given| models(given, scratch)).collect::<Outcome<Vec<_>>>()?.into_iter().flatten()
    {
        let questions = match arguments.comparison {
            Comparison::Kernel | Comparison::Stores => vec![Question::States],
            Comparison::Builders if !arguments.atom.is_empty() => vec![Question::Sog(arguments.atom.clone())],
            Comparison::Livelocks if !arguments.atom.is_empty() => vec![Question::Progress(arguments.atom.clone())],
            Comparison::Livelocks if model.progress.is_empty() => {
                return Err("name what makes progress with --atom".into());
            }
            Comparison::Livelocks => vec![Question::Progress(model.progress)],
            _ if arguments.formula.is_empty() => model.formulas,
            _ => arguments.formula.iter().cloned().map(Question::Formula).collect(),
        };
        for question in questions {
            let name = match &question {
                Question::Property(_, id, _) => id.clone(),
                Question::Formula(formula) => format!("{}: {formula}", model.name),
                _ => model.name.clone(),
            };
            cases.push(Case { name, family: model.name.clone(), net: model.net.clone(), question });
        }
    }
    cases
        .retain(|case| arguments.matching.is_empty() || arguments.matching.iter().any(|part| case.name.contains(part)));
    let mut cases: Vec<Case> = cases.into_iter().step_by(arguments.every.get()).collect();
    cases.retain(|case| !arguments.only_true || runs::is_true_and_reducible(case, arguments.limit));
    if cases.is_empty() { Err("there is no case to run".into()) } else { Ok(cases) }
}
