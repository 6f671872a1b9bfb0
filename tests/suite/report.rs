//! Tables and the page.

use crate::slurm::{SUBMIT, cluster};
use crate::support::*;
use crate::sweep::{SMALL, SWEEP, planned, records, rows};

#[test]
fn the_csv_has_the_specified_columns() {
    let desk = planned(&format!(
        "{SMALL}[[runs]]\nfamily = 'equality'\nsizes = 2\ntask = 'check'\nencoding = 'io'"
    ));
    desk.run("sweep plan.toml --out out").exits(exit::YES);
    let columns = "instance family size encoding task repr space threads repeat status result states transitions terminal";
    let found = Vec::from_iter(
        rows(&desk)
            .iter()
            .map(|row| Vec::from_iter(columns.split(' ').map(|column| &*row[column])).join(",")),
    );
    assert_eq!(found[11], "couriers-3,couriers,3,,explore,naive,full,1,1,complete,,125,300,1");
    assert_eq!(found[12], "equality-2,equality,2,io,check,closure,full,1,0,complete,false,,,");
    assert!(
        ["seconds", "peak_memory_bytes"]
            .iter()
            .all(|column| rows(&desk)[0][*column].parse::<f64>().unwrap() > 0.0)
    );
}

#[test]
fn an_unfinished_repeat_is_marked_and_left_out_of_the_median() {
    let desk = planned("repeats = 4\nmax_memory = '200MiB'\n[[runs]]\nfamily = 'nest'\nsizes = 2");
    desk.run("sweep plan.toml --out out").exits(exit::YES);
    for ((path, text), (seconds, status)) in records(&desk).iter().zip([
        (1, "complete"),
        (2, "complete"),
        (6, "complete"),
        (99, "time-limit"),
    ]) {
        let mut record: serde_json::Value = serde_json::from_str(text).unwrap();
        (record["measured"]["seconds"], record["measured"]["status"]) =
            (seconds.into(), status.into());
        std::fs::write(path, record.to_string()).unwrap();
    }
    assert!(
        desk.run("report out --markdown")
            .exits(exit::YES)
            .out
            .contains("| 3 complete, 1 time-limit | 3 | 2.00 (1.00–6.00) |")
    );
    desk.run("report out").exits(exit::YES);
    assert!(read(desk.path("out/report.html")).contains("<tr class=\"unfinished\">"));
    assert!(read(desk.path("out/time-explore-nest.svg")).contains("unfinished"));
}

#[test]
fn every_kind_of_plot_is_in_the_page() {
    let desk = cluster(&format!("{SMALL}space = ['full', 'bounded']\nthreads = [1, 2]"));
    // A cluster's task runs two threads even on a machine with one core.
    desk.shell(&format!("{SUBMIT} --max-tasks 1 && run-queue && ambit report out"))
        .exits(exit::YES);
    let page = read(desk.path("out/report.html"));
    for plot in ["states", "time", "memory", "space", "speed-up"]
        .map(|kind| format!("{kind}-explore-couriers"))
        .iter()
        .chain([&"cactus-explore".into()])
    {
        assert!(page.contains(&read(desk.path(&format!("out/{plot}.svg")))), "{plot}");
        let [csv, tex] = ["csv", "tex"].map(|kind| read(desk.path(&format!("out/{plot}.{kind}"))));
        assert_eq!(csv.lines().count() - 1, tex.matches("+=").count(), "{plot}");
        assert!(tex.contains("+=") && !tex.contains("title"), "{tex}");
    }
    assert!(
        page.contains("<title>couriers-2: explore, naive, full, 1 thread, out\nsize: 2\nseconds: ")
    );
    assert!(!page.contains("src=") && !page.contains("href="));
}

#[test]
fn file_names_stay_text() {
    let (desk, name) = (
        planned("max_memory = '200MiB'\n[[runs]]\nfiles = '*.amb'\nrepr = ['closure', 'naive']"),
        "=<b>a,\"|_%&\\.amb",
    );
    desk.write(name, "0").run("sweep plan.toml --out out").exits(exit::YES);
    assert_eq!(rows(&desk)[0]["instance"], format!("./{name}"));
    assert!(desk.run("report out --markdown").out.contains(r#"./=\<b\>a,"\|\_%\&\\.amb"#));
    assert!(
        desk.run("report out --latex")
            .out
            .contains(r#"./=\textless{}b\textgreater{}a,"\textbar{}\_\%\&\textbackslash{}.amb"#)
    );
    desk.run("report out").exits(exit::YES);
    assert!(!read(desk.path("out/report.html")).contains("<b>"));
    desk.run("report elsewhere").is_refused("holds no records");
}

fn swept(plan: &str, files: &[(&str, &str)]) -> Desk {
    let desk = planned(&format!("max_memory = '200MiB'\n[[runs]]\n{plan}"));
    files.iter().for_each(|(name, text)| _ = desk.write(name, text));
    desk.shell(&format!("ambit {SWEEP} && ambit report out")).exits(exit::YES);
    desk
}

fn column(desk: &Desk, name: &str) -> String {
    Vec::from_iter(rows(desk).iter().map(|row| row[name].clone())).join(" ")
}

#[test]
fn numbered_files_sort_by_their_number_and_are_plotted_against_it() {
    let desk = swept(
        "files = '*.amb'",
        &["v2-ring10.amb", "v2-ring9.amb", "v2-ring011.amb", "lone7.amb"].map(|name| (name, "0")),
    );
    assert_eq!(column(&desk, "instance"), "lone7.amb v2-ring9.amb v2-ring10.amb v2-ring011.amb");
    assert_eq!(column(&desk, "size"), " 9 10 11");
    assert_eq!(read(desk.path("out/time-explore-v2-ringN.csv")).lines().count(), 1 + 3);
}

#[test]
fn each_check_has_its_own_verdict() {
    let desk = swept(
        "files = 'm.amb'\ntask = 'check'",
        &[("m.amb", "system a[]; check safe: barb a; check next T;")],
    );
    assert_eq!(column(&desk, "verdicts"), "safe: holds; next T: fails");
    assert!(read(desk.path("out/report.html")).contains(">safe: holds; next T: fails<"));
}

#[test]
fn the_version_that_was_swept_last_is_current() {
    let desk = swept("files = 'm.amb'", &[("m.amb", "a[]")]);
    for (text, states) in [("a[] | open a", "2"), ("a[]", "1")] {
        desk.write("m.amb", text).run(SWEEP).exits(exit::YES);
        let current = rows(&desk).into_iter().filter(|row| row["current"] == "1");
        assert!(current.map(|row| row["states"].clone()).eq([states]));
        let table = desk.run("report out --markdown").out;
        assert!(table.contains(", current)") && table.contains(", old)"), "{table}");
    }
}

#[test]
fn runs_that_differ_in_one_way_stand_side_by_side_with_their_ratio() {
    let desk = swept("family = 'nest'\nsizes = 2\nrepr = ['closure', 'naive']", &[]);
    desk.shell("cp -r out before");
    for (path, text) in records(&desk) {
        let mut record: serde_json::Value = serde_json::from_str(&text).unwrap();
        record["measured"]["seconds"] = if text.contains("naive") { 6 } else { 4 }.into();
        std::fs::write(path, record.to_string()).unwrap();
    }
    desk.run("report before out --out both").exits(exit::YES);
    let page = read(desk.path("both/report.html"));
    assert!(["naive ÷ closure", ">1.50<", "out ÷ before"].iter().all(|text| page.contains(text)));
    assert!(desk.path("both/folder-time-explore-nest.svg").exists());
    assert_eq!(desk.run("report before out out/. --csv").out.lines().count(), 1 + 4);
    desk.run("report out nowhere").is_refused("nowhere holds no records");
}

#[test]
fn a_cactus_plot_has_one_set_of_instances() {
    let desk = swept(
        "family = 'nest'\nsizes = '1..=4'\n[[runs]]\nfamily = 'nest'\nsizes = '1..=2'\nrepr = 'naive'",
        &[],
    );
    let plot = read(desk.path("out/cactus-explore.csv"));
    assert!(
        plot.contains("closure (2 of 2)")
            && plot.contains("naive (2 of 2)")
            && !plot.contains("nest-3"),
        "{plot}"
    );
}

#[test]
fn latex_is_for_booktabs_and_in_ascii() {
    let plan = "files = '*.amb'\ntask = 'check'\nformula = '◇ stuck'\n[[runs]]\nfiles = '*.amb'\ntask = 'check'\nformula = '□ T'";
    let latex = swept(plan, &[("é中.amb", "0")]).run("report out --latex").out;
    assert!(
        latex.is_ascii() && latex.contains(r"\'{e}{\small U+4E2D}.amb & check $\diamond$ stuck"),
        "{latex}"
    );
    assert!(latex.contains(
        "\\toprule\ninstance & task & states or verdict & seconds & peak MiB \\\\\n\\midrule"
    ));
    assert!(latex.contains("% In every row, repr: closure"));
}

#[test]
fn a_ladder_of_representations_gives_an_ablation() {
    let plan = "files = 'deep/*.amb'\nparams = { N = [2, 3], K = [1, 2] }\n\
        repr = ['naive', 'paper', 'shared', 'cached', 'closure']\n";
    let agents =
        "param N = 1; param K = 1; system (for i in 1..N) a$i[in r] | (for j in 1..K) r[];";
    let private = "param N = 1; param K = 1; system (new r) (for i in 1..N + K) r[];";
    let desk = swept(plan, &[("deep/agents.amb", agents), ("deep/private.amb", private)]);
    let table = desk.run("report out --markdown --compare ablation").out;
    let rows =
        Vec::from_iter(table.lines().map(|line| Vec::from_iter(line.split('|').map(str::trim))));
    assert_eq!(
        rows[0][3..8],
        ["naive s", "time: paper", "time: shared", "time: cached", "time: closure"]
    );
    assert_eq!(rows[2][1..3], ["deep/agents.amb K=1 N=3", "8"]);
    assert!(
        rows[2][4].parse::<f64>().is_ok()
            && rows[4][4].is_empty()
            && rows[4][5].parse::<f64>().is_ok(),
        "{table}"
    );
    let beside = desk.run("report out --latex --compare side-by-side").out;
    assert!(beside.is_ascii() && beside.contains(r"naive $\div$ closure"), "{beside}");

    desk.run("report out");
    assert!(
        read(desk.path("out/ablation-time.tex")).contains("{naive,paper,shared,cached,closure}")
    );
    let plot = read(desk.path("out/state-bytes-explore-deep-agents.svg"));
    assert!(plot.contains(">agents: explore") && !plot.contains(">deep/agents.amb: "));
    // One colour for each value of K.
    let colours = plot.split("<g stroke=\"#").skip(1).map(|rest| &rest[..6]);
    assert_eq!(std::collections::BTreeSet::from_iter(colours).len(), 2);
}

#[test]
fn a_limit_is_a_line_that_no_curve_joins() {
    let desk =
        swept("timeout = '200ms'\nfamily = 'couriers'\nsizes = [1, 2, 30]\nrepr = 'naive'\n", &[]);
    desk.run("report out");
    let plot = read(desk.path("out/time-explore-couriers.svg"));
    assert!(plot.contains("limit: 0.200"));
    let corners = plot.split("<g stroke=\"#").nth(1).unwrap().split('"').nth(6).unwrap();
    assert!(corners.split(' ').count() <= 2 && !plot.contains("opacity=\"0.3\""), "{corners}");
    assert!(read(desk.path("out/time-explore-couriers.tex")).contains("{limit}"));
}
