//! A plan's runs. Everything that can be wrong with a plan is found here, before anything runs.

use super::inputs::{self, Input, load};
use super::record::Stored;
use super::record::{Expected, Job, Limits, Run, Settings, Task};
use super::section::{Section, number, optional};
use crate::api::{Model, Space};
use crate::base::count::Count;
use crate::base::error::{Error, Result};
use crate::base::source::{Position, Source};
use crate::base::threads::MAX_THREADS;
use crate::base::units::{parse_memory_limit, parse_timeout};
use crate::engine::Representation;
use crate::lang::syntax::Calculus;
use crate::search::bounded::DEFAULT_MEMORY;
use crate::study::families::known::mobile_encoding_states;
use crate::study::qbf::Encoding;
use ahash::AHashSet;
use itertools::{Itertools, iproduct};
use num_bigint::BigUint;
use std::path::Path;
use std::time::Duration;

/// These may stand at the top of the file, and in a `[[runs]]` table to override that.
const SHARED_KEYS: [&str; 5] =
    ["timeout", "max_memory", "max_states", "repeats", "checkpoint_every"];
const RUN_KEYS: [&str; 18] = [
    "family",
    "files",
    "sizes",
    "seeds",
    "clauses",
    "blocks",
    "task",
    "encoding",
    "repr",
    "space",
    "threads",
    "batch",
    "calculus",
    "formula",
    "params",
    "count",
    "layers",
    "drop_dead",
];

/// The plan's distinct runs, in the order of the file, and its warnings.
pub(crate) fn read(path: &Path) -> Result<(Vec<Job>, Vec<String>)> {
    let (source, warnings) = (Source::read(path)?, Default::default());
    let document = toml::de::DeTable::parse(&source.text).map_err(|cause| {
        source.error(cause.span().map_or(0, |span| span.start) as Position, cause.message())
    })?;
    let top = Section::new(
        &source,
        &warnings,
        document.get_ref(),
        0,
        &[&SHARED_KEYS[..], &["runs"]].concat(),
    )?;
    let shared = Shared::read(&top, &Shared::default())?;
    let folder = std::path::absolute(path)
        .map_err(|cause| Error::io("read", path, cause))?
        .with_file_name("");
    let mut jobs = Vec::new();
    for section in top.tables("runs", &[&RUN_KEYS[..], &SHARED_KEYS].concat())? {
        add_runs(&section, &Shared::read(&section, &shared)?, &folder, &mut jobs)?;
    }
    let mut keys = AHashSet::new();
    jobs.retain(|job| keys.insert(job.run.key()));
    Ok((jobs, warnings.take().into_iter().unique().collect()))
}

#[derive(Default)]
struct Shared {
    timeout: Option<f64>,
    max_memory: Option<u64>,
    max_states: Option<u64>,
    repeats: Option<u64>,
    checkpoint_every: Option<Duration>,
}

impl Shared {
    fn read(section: &Section, outer: &Self) -> Result<Self> {
        Ok(Self {
            timeout: section
                .one("timeout", &parse_timeout)?
                .map(|time| time.as_secs_f64())
                .or(outer.timeout),
            max_memory: section.one("max_memory", &parse_memory_limit)?.or(outer.max_memory),
            max_states: section
                .one("max_states", &|text| number(text, &(1..=u64::MAX)))?
                .or(outer.max_states),
            repeats: section
                .one("repeats", &|text| number(text, &(1..=100_000_u64)))?
                .or(outer.repeats),
            checkpoint_every: section
                .one("checkpoint_every", &parse_timeout)?
                .or(outer.checkpoint_every),
        })
    }

    fn limits(&self, space: Space) -> Limits {
        let usual_memory = if space == Space::Bounded { DEFAULT_MEMORY } else { 2 << 30 };
        Limits {
            timeout_seconds: self.timeout.unwrap_or(3600.0),
            max_memory_bytes: self.max_memory.unwrap_or(usual_memory),
            max_states: self.max_states,
        }
    }
}

fn add_runs(section: &Section, shared: &Shared, folder: &Path, jobs: &mut Vec<Job>) -> Result<()> {
    let (tasks, spaces) = (section.choices::<Task>("task")?, section.choices::<Space>("space")?);
    let (encodings, reprs) =
        (section.choices::<Encoding>("encoding")?, section.choices::<Representation>("repr")?);
    let threads = section.numbers("threads", 1..=MAX_THREADS as u64)?.unwrap_or(vec![1]);
    let batches = optional(section.numbers("batch", 1..=u64::from(u32::MAX))?);
    let calculus = section
        .one("calculus", &|name| name.parse::<Calculus>().map_err(|cause| cause.to_string()))?;
    let formula = section.one("formula", &|text| Ok(text.to_owned()))?;
    let count = section.list("count", &|text| Ok(text.to_owned()))?.unwrap_or_default();
    let (layers, drop_dead) = (section.flag("layers")?, section.flag("drop_dead")?);
    if let Some(key) = [("layers", layers), ("count", !count.is_empty())]
        .into_iter()
        .find_map(|(key, is_on)| is_on.then_some(key))
        && (spaces.contains(&Space::Bounded) || shared.checkpoint_every.is_some())
    {
        return Err(section
            .error(key, format!("`{key}` goes with neither bounded mode nor `checkpoint_every`")));
    }
    let inputs = inputs::of(section, folder, calculus)?;
    let has_models = inputs.iter().any(|input| !input.is_qbf);
    section.refuse_idle_keys([
        ("encoding", inputs.iter().any(|input| input.is_qbf), "QBF instances"),
        ("batch", spaces.contains(&Space::Bounded), "`space = \"bounded\"`"),
        ("formula", has_models && tasks.contains(&Task::Check), "models with `task = \"check\"`"),
        ("count", tasks.contains(&Task::Explore), "`task = \"explore\"`"),
        ("layers", tasks.contains(&Task::Explore), "`task = \"explore\"`"),
        ("calculus", has_models && section.has("files"), "model files"),
    ])?;
    let demands = Demands {
        calculus,
        formula: formula.as_deref(),
        count: &count,
        checks: tasks.contains(&Task::Check),
        is_bounded: spaces.contains(&Space::Bounded),
    };
    for input in &inputs {
        if !input.is_qbf {
            refuse_impossible(section, input, demands)?;
        }
        let encodings = optional(input.is_qbf.then(|| encodings.clone()));
        let repeats = 0..shared.repeats.unwrap_or(1) as u32;
        for (&task, &encoding, &repr, &space, &batch, &threads, repeat) in
            iproduct!(&tasks, &encodings, &reprs, &spaces, &batches, &threads, repeats)
        {
            let options = Settings {
                task,
                encoding,
                calculus: calculus.filter(|_| !input.is_qbf).map(|calculus| calculus.to_string()),
                formula: formula.clone().filter(|_| task == Task::Check && !input.is_qbf),
                repr,
                space,
                batch: batch.filter(|_| space == Space::Bounded).map(|batch| batch as usize),
                threads: threads as usize,
                count: if task == Task::Explore { count.clone() } else { Vec::new() },
                layers: layers && task == Task::Explore,
                drop_dead,
            };
            let (instance, expected) = (input.instance.clone(), expected(input, &options));
            jobs.push(Job {
                run: Run { instance, options, limits: shared.limits(space), repeat, expected },
                file: input.file.clone(),
                has_usual_memory: shared.max_memory.is_none(),
                has_warnings: input.has_warnings,
                checkpoint_every: shared.checkpoint_every.filter(|_| space == Space::Full),
                checkpoint: None,
            });
            section.refuse_too_many("", jobs.len())?;
        }
    }
    Ok(())
}

/// What a table's runs ask of each model.
#[derive(Clone, Copy)]
struct Demands<'a> {
    calculus: Option<Calculus>,
    formula: Option<&'a str>,
    count: &'a [String],
    checks: bool,
    is_bounded: bool,
}

/// A file that cannot be read or parsed passes here, and becomes a record of that.
fn refuse_impossible(section: &Section, input: &Input, demands: Demands) -> Result<()> {
    let Demands { calculus, formula, count, checks, is_bounded } = demands;
    if !checks && !is_bounded && count.is_empty() {
        return Ok(());
    }
    let source = load(&input.instance, input.file.as_deref());
    let Ok(model) =
        source.and_then(|source| Model::instantiate(source, calculus, &input.instance.given()))
    else {
        return Ok(());
    };
    if is_bounded {
        model.admit(Space::Bounded).map_err(|cause| section.error("space", cause.to_string()))?;
    }
    if !count.is_empty() {
        model
            .clone()
            .with_formulas(count)
            .map_err(|cause| section.error("count", format!("in {cause}")))?;
    }
    match formula {
        Some(formula) => model
            .with_formulas([formula])
            .map(drop)
            .map_err(|cause| section.error("formula", format!("in {cause}"))),
        None if checks && model.check_names().len() == 0 => Err(section.error(
            "task",
            format!("{} has no checks; add a `formula`, or explore it", input.instance.name),
        )),
        None => Ok(()),
    }
}

fn expected(input: &Input, options: &Settings) -> Expected {
    let member = input.instance.family.zip(input.instance.size).filter(|_| !options.drop_dead);
    // Only symbolic mode comes to an end of a larger graph.
    let stored = |count: Option<BigUint>| {
        count
            .filter(|count| options.space == Space::Symbolic || count.bits() <= 64)
            .map(Count)
            .map(Stored)
    };
    match (options.task, options.encoding) {
        (Task::Check, _) => {
            let holds = member
                .filter(|_| options.formula.is_none())
                .and_then(|(family, _)| family.known_verdict());
            Expected { holds, ..Expected::default() }
        }
        (Task::Explore, Some(Encoding::Mobile)) => Expected {
            states: stored(input.variables.map(mobile_encoding_states)),
            ..Expected::default()
        },
        (Task::Explore, _) => Expected {
            states: stored(member.and_then(|(family, size)| family.exact_states(size))),
            transitions: stored(member.and_then(|(family, size)| family.exact_transitions(size))),
            holds: None,
        },
    }
}
