//! Tables and the page.

use crate::support::*;
use crate::sweep::{SMALL, planned, records, rows};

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
    let desk = planned(&format!("{SMALL}space = ['full', 'bounded']\nthreads = [1, 2]"));
    // As a cluster's task would, this runs two threads even on a machine with one core.
    desk.write("bin/sbatch", "#!/bin/bash\nSLURM_ARRAY_TASK_ID=0 sh \"${!#}\" >&2; echo 1");
    desk.shell("chmod +x bin/sbatch; ambit sweep plan.toml --out out --slurm --max-tasks 1 && ambit report out").exits(exit::YES);
    let page = read(desk.path("out/report.html"));
    for plot in ["states", "time", "memory", "space", "speed-up"]
        .map(|kind| format!("{kind}-explore-couriers"))
        .iter()
        .chain([&"cactus-explore".into()])
    {
        assert!(page.contains(&read(desk.path(&format!("out/{plot}.svg")))), "{plot}");
    }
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
