//! CSV, with a row for each run.

use crate::base::units::flag_value;
use crate::study::sweep::audit::{Disagreement, disputed_records};
use crate::study::sweep::record::Record;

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

/// Scripts read these by name. New ones go at the end.
const COLUMNS: [Column; 32] = [
    ("instance", |r| inert(&r.run.instance.name)),
    ("family", |r| text(r.run.instance.family.map(|family| family.name()))),
    ("size", |r| text(r.run.instance.size)),
    ("encoding", |r| text(r.run.options.encoding.as_ref().map(flag_value))),
    ("task", |r| flag_value(&r.run.options.task)),
    ("repr", |r| flag_value(&r.run.options.repr)),
    ("space", |r| flag_value(&r.run.options.space)),
    ("threads", |r| r.run.options.threads.to_string()),
    ("repeat", |r| r.run.repeat.to_string()),
    ("status", |r| flag_value(&r.measured.status)),
    ("result", |r| text(r.measured.result.as_ref())),
    ("states", |r| text(r.measured.states)),
    ("transitions", |r| text(r.measured.transitions)),
    ("terminal", |r| text(r.measured.terminal)),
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

impl Record {
    /// Its cell in a column of [`Records::csv`](super::Records::csv), such as `states` or `seconds`.
    /// Nothing if that is empty, or there is no such column.
    pub fn get(&self, column: &str) -> Option<String> {
        let (_, cell) = COLUMNS.iter().find(|(name, _)| *name == column)?;
        Some(cell(self)).filter(|cell| !cell.is_empty())
    }
}

pub(super) fn csv(records: &[Record], disagreements: &[Disagreement]) -> String {
    let disputed = disputed_records(disagreements);
    let mut writer = csv::Writer::from_writer(Vec::new());
    let header =
        COLUMNS.iter().map(|column| column.0.to_owned()).chain(["disagrees".into()]).collect();
    let row = |(index, record): (usize, &Record)| -> Vec<String> {
        COLUMNS
            .iter()
            .map(|column| column.1(record))
            .chain([u8::from(disputed.contains(&index)).to_string()])
            .collect()
    };
    for cells in [header].into_iter().chain(records.iter().enumerate().map(row)) {
        writer.write_record(cells).expect("memory takes every row");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes every row")).into_owned()
}
