use super::*;

#[test]
fn an_unbounded_net_ends_at_a_limit_with_no_figures() {
    let folder = Folder::new();
    let net = folder.net(&[place("p", 1), place("q", 0), transition("t", &["p"], &["p", "q"])].concat());
    for (limit, reason) in [(["--timeout", "0.2"], "time limit"), (["--memory", "64M"], "memory limit")] {
        let run = sogmc(&[&["states", &net, "--json"], &limit[..]].concat());
        assert_eq!((run.status, &run.result()["reason"], &run.result()["markings"]), (3, &reason.into(), &Value::Null));
    }
}

#[test]
fn a_net_of_a_hundred_thousand_places_overflows_no_stack() {
    const PLACES: usize = 100_000;
    let name = |number: usize| format!("p{}", number % PLACES);
    let step = |number| {
        place(&name(number), u64::from(number == 0))
            + &transition(&format!("t{number}"), &[&name(number)], &[&name(number + 1)])
    };
    let folder = Folder::new();
    let net = folder.net(&(0..PLACES).map(step).collect::<String>());
    assert_eq!(sogmc(&["states", &net, "--json"]).result()["markings"], "100000");
    assert_eq!(sogmc(&["check", &net, "-f", "G !(p7 & p99999)", "--engine", "sog"]).status, 0);
}
