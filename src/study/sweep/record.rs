//! What a sweep stores. Users keep these files, so a field may be added with a default, and any
//! other change needs a new format and a migration.

use crate::api::Space;
use crate::base::count::Count;
use crate::base::error::Error;
use crate::base::units::flag_value;
use crate::engine::Representation;
use crate::study::families::Family;
use crate::study::qbf::Encoding;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::json;
use std::collections::BTreeMap;
use std::ops::Not;
use std::path::PathBuf;
use std::time::Duration;

pub(crate) const FORMAT: u32 = 3;
/// In place of the hash of a file that has no text.
pub(crate) const UNREADABLE: &str = "unreadable";

pub(crate) fn content_hash(bytes: &[u8]) -> String {
    format!("{:032x}", xxhash_rust::xxh3::xxh3_128(bytes))
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Instance {
    pub family: Option<Family>,
    pub size: Option<u32>,
    pub seed: Option<u64>,
    pub clauses: Option<u64>,
    pub blocks: Option<u32>,
    /// A family with its parameters, or a path from the plan's folder.
    pub name: String,
    /// Of the decoded text.
    pub hash: String,
    /// The values that the plan gives to the model's own parameters.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub params: BTreeMap<String, i64>,
}

impl Instance {
    pub fn given(&self) -> Vec<(&str, i64)> {
        self.params.iter().map(|(name, value)| (&**name, *value)).collect()
    }
}

impl std::fmt::Display for Instance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name.replace(char::is_control, " "))?;
        self.params.iter().try_for_each(|(name, value)| write!(f, " {name}={value}"))
    }
}

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Task {
    #[default]
    Explore,
    Check,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub task: Task,
    /// Present exactly if the instance is a QBF.
    pub encoding: Option<Encoding>,
    pub calculus: Option<String>,
    pub formula: Option<String>,
    pub repr: Representation,
    pub space: Space,
    pub batch: Option<usize>,
    pub threads: usize,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub count: Vec<String>,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub layers: bool,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub drop_dead: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Limits {
    pub timeout_seconds: f64,
    pub max_memory_bytes: u64,
    pub max_states: Option<u64>,
}

/// A count. One that 64 bits cannot hold is stored as a string, which no reader of JSON will round.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "Digits", try_from = "Digits")]
pub(crate) struct Stored(pub Count);

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Digits {
    Few(u64),
    Many(String),
}

impl From<Stored> for Digits {
    fn from(Stored(count): Stored) -> Self {
        count.to_u64().map_or_else(|| Self::Many(count.to_string()), Self::Few)
    }
}

impl TryFrom<Digits> for Stored {
    type Error = Error;

    fn try_from(digits: Digits) -> Result<Self, Error> {
        Ok(Self(match digits {
            Digits::Few(count) => count.into(),
            Digits::Many(text) => text.parse()?,
        }))
    }
}

impl std::fmt::Display for Stored {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// Serializes some fields, and beside each count that a reader of JSON might round, its digits as a string.
fn with_digits<S: Serializer>(fields: &impl Serialize, serializer: S) -> Result<S::Ok, S::Error> {
    let mut fields = json!(fields);
    for name in ["states", "transitions", "terminal"] {
        let count = Stored::deserialize(&fields[name]).ok();
        if let Some(digits) = count.and_then(|count| count.0.digits_if_large()) {
            fields[format!("{name}_digits")] = digits.into();
        }
    }
    fields.serialize(serializer)
}

/// What is known of the answer without running.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Expected {
    pub states: Option<Stored>,
    pub transitions: Option<Stored>,
    pub holds: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    pub instance: Instance,
    pub options: Settings,
    pub limits: Limits,
    pub repeat: u32,
    #[serde(serialize_with = "with_digits")]
    pub expected: Expected,
}

impl Run {
    /// Bounded mode works to its memory, so there the figure is a setting as well as a limit.
    pub fn budget(&self) -> Option<u64> {
        (self.options.space == Space::Bounded).then_some(self.limits.max_memory_bytes)
    }

    /// The record's file name. Limits are left out, so changing one keeps the runs that finished.
    /// Stored records are found by this, so its text must never change.
    pub fn key(&self) -> String {
        let Self { instance: Instance { name, hash, params, .. }, options, repeat, .. } = self;
        let Settings {
            task,
            encoding,
            calculus,
            formula,
            repr,
            space,
            batch,
            threads,
            count,
            layers,
            drop_dead,
        } = options;
        let fields = (
            name,
            hash,
            task,
            encoding,
            calculus,
            formula,
            repr,
            space,
            batch,
            threads,
            self.budget(),
            repeat,
        );
        let text = if params.is_empty() { json!(fields) } else { json!((fields, params)) };
        let is_plain = count.is_empty() && !layers && !drop_dead;
        content_hash(
            if is_plain { text } else { json!((text, count, layers, drop_dead)) }
                .to_string()
                .as_bytes(),
        )
    }
}

impl std::fmt::Display for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Settings { task, encoding, formula, repr, space, batch, threads, .. } = &self.options;
        write!(f, "{} {}", self.instance, flag_value(task))?;
        encoding.iter().try_for_each(|encoding| write!(f, " {}", flag_value(encoding)))?;
        formula.iter().try_for_each(|formula| write!(f, " {formula:?}"))?;
        write!(f, " {} {}", flag_value(repr), flag_value(space))?;
        batch.iter().try_for_each(|batch| write!(f, " batch={batch}"))?;
        f.write_str(if self.options.drop_dead { " drop-dead" } else { "" })?;
        write!(f, " threads={threads} repeat={}", self.repeat)
    }
}

/// A run, and where its input is on this machine.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Job {
    pub run: Run,
    pub file: Option<PathBuf>,
    /// Whether the plan gives no `max_memory`, so that less will do.
    #[serde(default)]
    pub has_usual_memory: bool,
    /// Whether it is a QBF whose header and body disagree.
    #[serde(default)]
    pub has_warnings: bool,
    /// If the plan asks for checkpoints.
    #[serde(default)]
    pub checkpoint_every: Option<Duration>,
    /// Their folder, once the run is about to start.
    #[serde(default)]
    pub checkpoint: Option<PathBuf>,
}

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Ending {
    Complete,
    /// The graph has no end, which is an answer too.
    Infinite,
    StateLimit,
    TimeLimit,
    MemoryLimit,
    /// Never stored: the run is still to be done.
    Interrupted,
    /// Symbolic mode refused, or the paper's closures did.
    Unsupported,
    Error,
    #[default]
    Crashed,
}

impl Ending {
    pub fn is_answer(self) -> bool {
        matches!(self, Self::Complete | Self::Infinite)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Measurement {
    pub status: Ending,
    /// `true` or `false` for a QBF, `holds` or `fails` for a model's checks, or `unknown`.
    pub result: Option<String>,
    /// Each check's verdict, or nothing where it is unknown.
    pub verdicts: Vec<Option<bool>>,
    /// Their labels, or else their formulas.
    pub checks: Vec<String>,
    pub states: Option<Stored>,
    pub transitions: Option<Stored>,
    pub terminal: Option<Stored>,
    /// For each formula that the run counts.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub counted: Vec<Stored>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<Stored>,
    /// Wall time from reading the input to the answer, without any for which the run was suspended.
    pub seconds: f64,
    pub suspended_seconds: f64,
    /// If the run went on from a checkpoint, the states in that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resumed_states: Option<u64>,
    /// The part of `seconds` that led to it. The CPU time and the memory are of the rest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub earlier_seconds: Option<f64>,
    pub cpu_seconds: f64,
    pub peak_memory_bytes: u64,
    pub message: Option<String>,
    pub warnings: Vec<String>,
    /// Whether something around the run ended it, so that the next sweep tries it again.
    pub accident: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Machine {
    pub ambit: String,
    pub host: String,
    pub cpu: String,
    /// The hash of the program's file.
    #[serde(default)]
    pub build: Option<String>,
    /// How many the sweep or its task could use.
    #[serde(default)]
    pub cores: Option<usize>,
}

impl Machine {
    pub fn this() -> Self {
        let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = processors
            .lines()
            .find_map(|line| Some(line.strip_prefix("model name")?.split_once(':')?.1.trim()));
        Self {
            ambit: env!("CARGO_PKG_VERSION").into(),
            host: rustix::system::uname().nodename().to_string_lossy().into_owned(),
            cpu: model.unwrap_or(std::env::consts::ARCH).into(),
            build: None,
            cores: Some(crate::base::quota::cores()),
        }
    }
}

/// What one run was and did. It serialises as its file does, and prints as a line of a log.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub(crate) format: u32,
    pub(crate) run: Run,
    #[serde(serialize_with = "with_digits")]
    pub(crate) measured: Measurement,
    pub(crate) machine: Machine,
    /// In RFC 3339.
    pub(crate) finished: String,
    #[serde(skip)]
    pub(crate) standing: Standing,
}

/// What only the records around it can tell of a record. A report works it out.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Standing {
    /// Its position among the folders of the report, and its path.
    pub folder: (usize, String),
    pub version: Version,
    pub scale: Option<Scale>,
}

/// Of a file that may have been edited.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Version {
    #[default]
    Only,
    Current,
    Old,
}

/// An instance as one of a series that grows.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scale {
    /// A family, a file with parameters, or a file name with `N` for its number.
    pub subject: String,
    /// The parameter that is the size, if one is.
    pub parameter: Option<String>,
    pub size: i64,
}

impl std::fmt::Display for Record {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Measurement { status, seconds, .. } = &self.measured;
        write!(f, "{}: {} in {seconds:.3} s", self.run, flag_value(status))
    }
}

impl Record {
    /// Whether the run need not be done again: it finished, or the limit that ended it is no higher.
    pub(super) fn settles(&self, job: &Job) -> bool {
        let (had, wanted) = (self.run.limits, job.run.limits);
        match self.measured.status {
            _ if self.measured.accident || self.format == 1 && job.has_warnings => false,
            Ending::TimeLimit => wanted.timeout_seconds <= had.timeout_seconds,
            Ending::MemoryLimit | Ending::Crashed => {
                wanted.max_memory_bytes <= had.max_memory_bytes
            }
            Ending::StateLimit => {
                wanted.max_states.unwrap_or(u64::MAX) <= had.max_states.unwrap_or(u64::MAX)
            }
            Ending::Complete | Ending::Infinite | Ending::Unsupported | Ending::Error => true,
            Ending::Interrupted => false,
        }
    }
}
