//! The command line.

use crate::support::*;

#[test]
fn wrong_usage_exits_with_2_and_says_what_is_allowed() {
    let place = Place::with(&files([("a", b"1"), ("b/a", b"2")]));
    for (args, advice) in [
        ("send", "<PATH>"),
        ("send in --rate fast", "such as 64k, 100M"),
        ("send in --loss 0.1", "10% or 0.1%"),
        ("send in --loss 100", "at most 99%"),
        ("send in --burst 50", "with its unit, such as 50ms"),
        ("send in --failure 0", "such as 1e-6"),
        ("send in --laps 0", "or forever"),
        ("send in --mtu 20", "128"),
        ("send in --profile best", "flute, mbms, lean"),
        ("send in --to 1.2.3.4:99999", "HOST:PORT"),
        ("send in --interface nonesuch", "(127.0.0.1)"),
        ("send in --laps forever --capture a.pcap", "give a number"),
        ("send -", "needs a --name"),
        ("send - --name ../a", "`..`"),
        ("send in --name a", "a single file"),
        ("send in/a in/b/a", "both be named a"),
        ("receive out --max-memory 1k", "1M or more"),
        ("receive out --max-file-size big", "such as 1500, 100M"),
        ("receive out --timeout soon", "10 for seconds"),
        ("receive - --count 2", "only one file"),
    ] {
        place.run(args).exits(2).says(advice);
    }
}

#[test]
fn what_cannot_be_opened_exits_with_1_and_is_named() {
    let place = Place::with(&files([("a", b"1")]));
    place.run("send missing").exits(1).says("missing: No such file");
    place.run("inspect missing --json").exits(1).event("error");
    place.run_line("mkdir empty; fec send empty").exits(1).says("no files to send");
    place.run("receive in/a --listen 0").exits(1).says("in/a: ");
    place.run("receive out --listen 0 --timeout 100ms").exits(1).says("no file arrived");
    let first = place.listen("");
    place.run(&format!("receive out --listen {}", first.address)).exits(1).says("cannot listen on");
}

#[test]
fn the_manual_page_and_the_completions_have_every_flag() {
    let place = Place::new();
    let help = ["send", "receive", "inspect"]
        .map(|command| place.run(&format!("{command} -h")).stdout)
        .concat();
    let lines = help.lines().filter_map(|line| line.trim().strip_prefix("--")?.split(' ').next());
    let flags: Vec<&str> = lines.collect();
    assert!(flags.len() > 25);
    let manual =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/tool.md")).unwrap();
    assert_eq!(flags.iter().find(|flag| !manual.contains(&format!("--{flag}"))), None);
    for what in ["man", "bash", "fish", "zsh", "powershell"] {
        let text = place.run(&format!("generate {what}")).exits(0).stdout.replace("\\-", "-");
        assert_eq!(flags.iter().find(|flag| !text.contains(**flag)), None, "{what}");
    }
}
