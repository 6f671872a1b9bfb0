//! CSV, with a row for each run, or for each point of a plot.

use super::chart::Chart;
use super::groups::verdicts;
use crate::base::units::flag_value;
use crate::study::sweep::audit::{Disagreement, disputed_records};
use crate::study::sweep::record::{Record, Version};
use itertools::Itertools;

fn text(value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

/// Text that a spreadsheet will not take for a formula.
fn inert(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

type Column = (&'static str, fn(&Record) -> String);

/// Scripts read these by name or by position. Then come `disagrees`, the later columns, and the parameters.
const COLUMNS: [Column; 32] = [
    ("instance", |r| inert(&r.run.instance.name)),
    ("family", |r| text(r.run.instance.family.map(|family| family.name()))),
    ("size", |r| {
        text(
            r.standing.scale.as_ref().map(|scale| scale.size).or(r
                .run
                .instance
                .size
                .map(i64::from)),
        )
    }),
    ("encoding", |r| text(r.run.options.encoding.as_ref().map(flag_value))),
    ("task", |r| flag_value(&r.run.options.task)),
    ("repr", |r| flag_value(&r.run.options.repr)),
    ("space", |r| flag_value(&r.run.options.space)),
    ("threads", |r| r.run.options.threads.to_string()),
    ("repeat", |r| r.run.repeat.to_string()),
    ("status", |r| flag_value(&r.measured.status)),
    ("result", |r| text(r.measured.result.as_ref())),
    ("states", |r| text(r.measured.states.as_ref())),
    ("transitions", |r| text(r.measured.transitions.as_ref())),
    ("terminal", |r| text(r.measured.terminal.as_ref())),
    ("seconds", |r| format!("{:.6}", r.measured.seconds)),
    ("cpu_seconds", |r| format!("{:.6}", r.measured.cpu_seconds)),
    ("peak_memory_bytes", |r| r.measured.peak_memory_bytes.to_string()),
    ("seed", |r| text(r.run.instance.seed)),
    ("clauses", |r| text(r.run.instance.clauses)),
    ("blocks", |r| text(r.run.instance.blocks)),
    ("batch", |r| text(r.run.options.batch)),
    ("calculus", |r| text(r.run.options.calculus.as_ref())),
    ("formula", |r| text(r.run.options.formula.as_deref().map(inert))),
    ("timeout_seconds", |r| r.run.limits.timeout_seconds.to_string()),
    ("max_memory_bytes", |r| r.run.limits.max_memory_bytes.to_string()),
    ("max_states", |r| text(r.run.limits.max_states)),
    ("hash", |r| format!("xxh3:{}", r.run.instance.hash)),
    ("version", |r| inert(&r.machine.ambit)),
    ("host", |r| inert(&r.machine.host)),
    ("cpu", |r| inert(&r.machine.cpu)),
    ("finished", |r| inert(&r.finished)),
    ("message", |r| {
        text(r.measured.message.as_deref().and_then(|message| message.lines().next()).map(inert))
    }),
];

/// New ones go at the end.
const LATER_COLUMNS: [Column; 15] = [
    ("params", |r| {
        r.run.instance.params.iter().map(|(name, value)| format!("{name}={value}")).join(" ")
    }),
    ("verdicts", |r| inert(&verdicts(&r.measured))),
    ("warnings", |r| {
        inert(&r.measured.warnings.iter().filter_map(|text| text.lines().next()).join("; "))
    }),
    ("current", |r| u8::from(r.standing.version != Version::Old).to_string()),
    ("accident", |r| u8::from(r.measured.accident).to_string()),
    ("suspended_seconds", |r| format!("{:.6}", r.measured.suspended_seconds)),
    ("cores", |r| text(r.machine.cores)),
    ("build", |r| text(r.machine.build.as_ref().map(|hash| format!("xxh3:{hash}")))),
    ("folder", |r| inert(&r.standing.folder.1)),
    ("resumed_states", |r| text(r.measured.resumed_states)),
    ("count", |r| inert(&r.run.options.count.join("; "))),
    ("counted", |r| r.measured.counted.iter().join(" ")),
    ("depth", |r| text(r.measured.layers.len().checked_sub(1))),
    ("widest_layer", |r| text(r.measured.layers.iter().max())),
    ("drop_dead", |r| u8::from(r.run.options.drop_dead).to_string()),
];
const PARAMETER_PREFIX: &str = "param_";

impl Record {
    /// Its cell in a column of [`Records::csv`](super::Records::csv), such as `states`, `seconds` or
    /// `param_N`. Nothing if that is empty, or there is no such column.
    pub fn get(&self, column: &str) -> Option<String> {
        if let Some(parameter) = column.strip_prefix(PARAMETER_PREFIX) {
            return self.run.instance.params.get(parameter).map(i64::to_string);
        }
        let (_, cell) = COLUMNS.iter().chain(&LATER_COLUMNS).find(|(name, _)| *name == column)?;
        Some(cell(self)).filter(|cell| !cell.is_empty())
    }
}

pub(super) fn csv(records: &[Record], disagreements: &[Disagreement]) -> String {
    let disputed = disputed_records(disagreements);
    let parameters = records.iter().flat_map(|record| record.run.instance.params.keys()).unique();
    let parameters =
        parameters.sorted().map(|name| format!("{PARAMETER_PREFIX}{name}")).collect_vec();
    let names = |columns: &[Column]| columns.iter().map(|column| column.0.to_owned()).collect();
    let header =
        [names(&COLUMNS), vec!["disagrees".into()], names(&LATER_COLUMNS), parameters.clone()];
    let row = |(index, record): (usize, &Record)| {
        let cells = |columns: &[Column]| columns.iter().map(|column| column.1(record)).collect();
        let disagrees = vec![u8::from(disputed.contains(&index)).to_string()];
        let values = parameters.iter().map(|name| text(record.get(name))).collect();
        [cells(&COLUMNS), disagrees, cells(&LATER_COLUMNS), values].into_iter().flatten().collect()
    };
    written(header.concat(), records.iter().enumerate().map(row))
}

pub(super) fn of_chart(chart: &Chart) -> String {
    let [across, up] = chart.axes.each_ref().map(|axis| inert(&axis.title));
    let header = ["series", &across, &up, "least", "most", "finished", "run"].map(String::from);
    let rows = chart.series.iter().flat_map(|series| {
        series.points.iter().map(|point| {
            let figures =
                [point.x, point.y.median, point.y.least, point.y.most].map(|x| x.to_string());
            let rest = [u8::from(point.is_finished).to_string(), inert(&point.run)];
            [inert(&series.label)].into_iter().chain(figures).chain(rest).collect()
        })
    });
    written(header.into(), rows)
}

fn written(header: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for cells in [header].into_iter().chain(rows) {
        writer.write_record(cells).expect("memory takes every row");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes every row")).into_owned()
}
