//! The `console` blocks of the docs: each command runs, and prints what the block shows.

use std::path::Path;

use super::*;

/// Without times, and without who was quickest to answer.
fn steady(text: &str) -> Vec<&str> {
    let lines = text.lines().filter(|line| !line.starts_with("seconds"));
    lines.map(|line| if line.ends_with(" s)") { line.rsplit_once(" (").unwrap().0 } else { line.trim_end() }).collect()
}

#[test]
fn the_commands_in_the_docs_print_what_the_docs_say() {
    let program = Path::new(env!("CARGO_BIN_EXE_sogmc")).parent().unwrap();
    let path = format!("{}:{}", program.display(), std::env::var("PATH").unwrap());
    let mut commands = 0;
    for page in std::fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path()).chain(["README.md".into()]) {
        let (Ok(text), folder) = (std::fs::read_to_string(&page), Folder::new()) else { continue };
        for examples in ["pnml", "formulas"] {
            std::os::unix::fs::symlink(std::fs::canonicalize(examples).unwrap(), folder.path(examples)).unwrap();
        }
        for block in text.split("```console").skip(1).map(|rest| rest.split_once("```").unwrap().0) {
            for (line, shown) in block.split("\n$ ").skip(1).map(|part| part.split_once('\n').unwrap_or((part, ""))) {
                let run = finish(Command::new("sh").args(["-c", line]).env("PATH", &path).current_dir(folder.0.path()));
                assert_eq!(steady(&(run.err + &run.out)), steady(shown), "{}: {line}", page.display());
                commands += 1;
            }
        }
    }
    assert!(commands > 10);
}
