use super::*;

const NAME: &str = r#"</script><script>document.title='owned'</script> "q" \n &amp;"#;

fn net_with_odd_names(folder: &Folder) -> String {
    let label = format!("<name><text>{}</text></name>", quick_xml::escape::escape(NAME));
    let arcs = "<arc source='p' target='t'/><arc source='t' target='q'/>";
    folder.net(&format!(
        "{}<place id='q'>{label}</place><transition id='t'/>{arcs}{}",
        place("p", 2),
        transition("back", &["q"], &["p"])
    ))
}

#[test]
fn names_stay_text_in_svg() {
    let folder = Folder::new();
    let atom = format!("\"{}\"", NAME.replace('\\', "\\\\").replace('"', "\\\""));
    assert_eq!(
        sogmc(&["sog", &net_with_odd_names(&folder), "--observe", &atom, "back", "--svg", &folder.path("sog.svg")])
            .status,
        0
    );
    let svg = std::fs::read_to_string(folder.path("sog.svg")).unwrap();
    let mut reader = quick_xml::Reader::from_str(&svg);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    assert!(svg.contains("&lt;script&gt;") && !svg.contains("<script"));
}

/// The page's title after `script` has run in it; or none, if there is no browser.
fn in_browser(folder: &Folder, page: &str, script: &str) -> Option<String> {
    let probe = format!(
        "<script>document.title = (document.title === 'owned' ? 'owned ' : '') + (() => {{ {script} }})()</script></body>"
    );
    let page = folder.file("probe.html", std::fs::read_to_string(page).unwrap().replace("</body>", &probe));
    let mut chromium = Command::new("chromium");
    chromium.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --dump-dom".split(' '));
    chromium.arg(format!("--user-data-dir={}", folder.path("profile"))).arg(format!("file://{page}"));
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&std::fs::metadata(&page).unwrap()) == 0 {
        chromium.arg("--no-sandbox");
    }
    let Ok(output) = chromium.output() else {
        assert!(std::env::var_os("SOGMC_NEEDS_BROWSER").is_none(), "chromium is not installed");
        return None;
    };
    let dom = String::from_utf8_lossy(&output.stdout);
    Some(
        quick_xml::escape::unescape(dom.split_once("<title>").unwrap().1.split_once("</title>").unwrap().0)
            .unwrap()
            .into_owned(),
    )
}

#[test]
fn the_report_steps_through_a_trace_with_names_as_text() {
    let folder = Folder::new();
    let page = folder.path("report.html");
    assert_eq!(sogmc(&["check", &net_with_odd_names(&folder), "-f", "G q < 2", "--report", &page]).status, 1);
    assert_eq!(std::fs::read_to_string(&page).unwrap().matches("<script").count(), 1);
    let script = "const text = (selector) => document.querySelector(selector).textContent;
        const press = (button) => (document.querySelector(`[data-go=${button}]`).click(), text('[data-node=p1] .tokens') + text('.atoms')[0]);
        return [press('next'), press('next'), press('back'), text('[data-node=p1] title')].join('|');";
    if let Some(title) = in_browser(&folder, &page, script) {
        assert_eq!(title, format!("●✓|●●✗|●✓|{NAME}"));
    }
}

#[test]
fn long_repeats_are_folded() {
    let folder = Folder::new();
    let net = folder.net(&[place("p", 500), place("q", 0), transition("t", &["p"], &["q"])].concat());
    let text = sogmc(&["check", &net, "-f", "G p"]).out;
    assert!(
        text.contains("that step 498 more times")
            && text.contains("500  t  p 1→0, q 499→500  now ¬p")
            && text.lines().count() < 8,
        "{text}"
    );
}

#[test]
fn files_are_written_though_nobody_reads_the_output() {
    let folder = Folder::new();
    for (option, file) in [("--report", folder.path("report.html")), ("--dot", folder.path("sog.dot"))] {
        let closed = std::io::pipe().unwrap().1;
        let run = finish(command(&["check", "pnml/mutex.pnml", "-f", "G F Lock", option, &file]).stdout(closed));
        assert_eq!((run.status, run.err.as_str()), (141, ""));
        assert!(std::fs::metadata(file).unwrap().len() > 0);
    }
}
