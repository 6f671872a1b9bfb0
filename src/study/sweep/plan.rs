//! A plan's runs. Everything that can be wrong with a plan is found here, before anything runs.

use super::record::{Expected, Instance, Job, Limits, Run, Settings, Task, content_hash};
use super::section::{Section, choice, number};
use crate::api::{Model, Representation, Space};
use crate::base::error::{Error, Result};
use crate::base::source::{Position, Source};
use crate::base::threads::MAX_THREADS;
use crate::base::units::{parse_bytes, parse_duration};
use crate::lang::syntax::Calculus;
use crate::search::bounded::DEFAULT_MEMORY;
use crate::study::families::{Family, Member, Randomness, mobile_encoding_states};
use crate::study::qbf::{Encoding, Qbf};
use ahash::AHashSet;
use itertools::iproduct;
use std::path::{Path, PathBuf};

const MAX_RUNS: usize = 2_000_000;
/// These may stand at the top of the file, and in a `[[runs]]` table to override that.
const SHARED_KEYS: [&str; 4] = ["timeout", "max_memory", "max_states", "repeats"];
const RUN_KEYS: [&str; 14] = [
    "family", "files", "sizes", "seeds", "clauses", "blocks", "task", "encoding", "repr", "space",
    "threads", "batch", "calculus", "formula",
];

/// The plan's distinct runs, in the order of the file.
pub(crate) fn read(path: &Path) -> Result<Vec<Job>> {
    let source = Source::read(path)?;
    let document = toml::de::DeTable::parse(&source.text).map_err(|cause| {
        source.error(cause.span().map_or(0, |span| span.start) as Position, cause.message())
    })?;
    let top =
        Section::new(&source, document.get_ref(), 0, &[&SHARED_KEYS[..], &["runs"]].concat())?;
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
    Ok(jobs)
}

#[derive(Default)]
struct Shared {
    timeout: Option<f64>,
    max_memory: Option<u64>,
    max_states: Option<u64>,
    repeats: Option<u64>,
}

impl Shared {
    fn read(section: &Section, outer: &Self) -> Result<Self> {
        Ok(Self {
            timeout: section
                .one("timeout", &parse_duration)?
                .map(|time| time.as_secs_f64())
                .or(outer.timeout),
            max_memory: section.one("max_memory", &parse_bytes)?.or(outer.max_memory),
            max_states: section
                .one("max_states", &|text| number(text, &(1..=u64::MAX)))?
                .or(outer.max_states),
            repeats: section
                .one("repeats", &|text| number(text, &(1..=100_000)))?
                .or(outer.repeats),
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

struct Input {
    instance: Instance,
    file: Option<PathBuf>,
    is_qbf: bool,
    /// Of a QBF that can be read.
    variables: Option<usize>,
}

fn add_runs(section: &Section, shared: &Shared, folder: &Path, jobs: &mut Vec<Job>) -> Result<()> {
    let (tasks, spaces) = (section.choices::<Task>("task")?, section.choices::<Space>("space")?);
    let (encodings, reprs) =
        (section.choices::<Encoding>("encoding")?, section.choices::<Representation>("repr")?);
    let threads = section.numbers("threads", 1..=MAX_THREADS as u64)?.unwrap_or(vec![1]);
    let batches = optional(section.numbers("batch", 1..=u32::MAX.into())?);
    let calculus = section
        .one("calculus", &|name| name.parse::<Calculus>().map_err(|cause| cause.to_string()))?;
    let formula = section.one("formula", &|text| Ok(text.to_owned()))?;
    let inputs = match (section.one("family", &choice::<Family>)?, section.has("files")) {
        (Some(family), false) => members(section, family)?,
        (None, true) => files(section, folder)?,
        _ => {
            return Err(section
                .error("files", "a `[[runs]]` table needs `family` or `files`, and not both"));
        }
    };
    let has_models = inputs.iter().any(|input| !input.is_qbf);
    refuse_idle_keys(
        section,
        [
            ("encoding", inputs.iter().any(|input| input.is_qbf), "QBF instances"),
            ("batch", spaces.contains(&Space::Bounded), "`space = \"bounded\"`"),
            (
                "formula",
                has_models && tasks.contains(&Task::Check),
                "models with `task = \"check\"`",
            ),
            ("calculus", has_models && section.has("files"), "model files"),
        ],
    )?;
    let demands = Demands {
        calculus,
        formula: formula.as_deref(),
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
            };
            let (instance, expected) = (input.instance.clone(), expected(input, &options));
            jobs.push(Job {
                run: Run { instance, options, limits: shared.limits(space), repeat, expected },
                file: input.file.clone(),
            });
            refuse_too_many(section, "", jobs.len())?;
        }
    }
    Ok(())
}

fn refuse_too_many(section: &Section, key: &str, runs: usize) -> Result<()> {
    if runs > MAX_RUNS {
        let cause = format!("the plan has more than the limit of {MAX_RUNS} runs");
        return Err(section.error(key, cause));
    }
    Ok(())
}

fn optional<T>(values: Option<Vec<T>>) -> Vec<Option<T>> {
    values.map_or_else(|| vec![None], |values| values.into_iter().map(Some).collect())
}

/// A key that changes no run is most likely a mistake.
fn refuse_idle_keys<'a>(
    section: &Section,
    keys: impl IntoIterator<Item = (&'a str, bool, &'a str)>,
) -> Result<()> {
    match keys.into_iter().find(|&(key, applies, _)| section.has(key) && !applies) {
        Some((key, _, owners)) => {
            Err(section.error(key, format!("`{key}` is only for {owners}; remove it")))
        }
        None => Ok(()),
    }
}

/// What a table's runs ask of each model.
#[derive(Clone, Copy)]
struct Demands<'a> {
    calculus: Option<Calculus>,
    formula: Option<&'a str>,
    checks: bool,
    is_bounded: bool,
}

/// A file that cannot be read or parsed passes here, and becomes a record of that.
fn refuse_impossible(section: &Section, input: &Input, demands: Demands) -> Result<()> {
    let Demands { calculus, formula, checks, is_bounded } = demands;
    if !checks && !is_bounded {
        return Ok(());
    }
    let source = load(&input.instance, input.file.as_deref());
    let Ok(model) = source.and_then(|source| Model::from_source(source, calculus)) else {
        return Ok(());
    };
    if is_bounded {
        model.admit(Space::Bounded).map_err(|cause| section.error("space", cause.to_string()))?;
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

/// The text of an instance.
pub(crate) fn load(instance: &Instance, file: Option<&Path>) -> Result<Source> {
    let name = instance.name.clone();
    match (file, instance.family, instance.size) {
        (Some(file), ..) => Source::read(file).map(|source| Source { name, ..source }),
        (None, Some(family), Some(size)) => {
            let Instance { seed, clauses, blocks, .. } = *instance;
            Source::new(name, &family.generate(size, Randomness { seed, clauses, blocks })?.text)
        }
        _ => Err(Error::new(format!("{name} is neither a file nor a family"))),
    }
}

fn members(section: &Section, family: Family) -> Result<Vec<Input>> {
    let sizes = section.numbers("sizes", 0..=u32::MAX.into())?;
    let sizes = sizes.ok_or_else(|| {
        section.error("family", "a family needs `sizes`, such as [2, 3] or \"2..=12\"")
    })?;
    refuse_idle_keys(
        section,
        ["seeds", "clauses", "blocks"]
            .map(|key| (key, family == Family::RandomQbf, "`random-qbf`")),
    )?;
    let seeds = optional(
        section.numbers("seeds", 0..=u64::MAX)?.or((family == Family::RandomQbf).then(|| vec![0])),
    );
    let clauses = optional(section.numbers("clauses", 0..=Randomness::MAX_CLAUSES)?);
    let blocks = optional(section.numbers("blocks", 1..=u32::MAX.into())?);
    let lengths = [seeds.len(), clauses.len(), blocks.len()];
    refuse_too_many(
        section,
        "sizes",
        lengths.into_iter().fold(sizes.len(), usize::saturating_mul),
    )?;
    let member =
        |(&size, &clauses, &blocks, &seed): (&u64, &Option<u64>, &Option<u64>, &Option<u64>)| {
            let details = [("clauses", clauses), ("blocks", blocks), ("seed", seed)];
            let details: String = details
                .iter()
                .filter_map(|(key, value)| Some(format!("-{key}{}", (*value)?)))
                .collect();
            let (size, blocks) = (size as u32, blocks.map(|blocks| blocks as u32));
            let made = family
                .member(size, Randomness { seed, clauses, blocks })
                .map_err(|cause| section.error("sizes", cause.to_string()))?;
            let variables = if let Member::Formula(formula) = &made {
                Some(formula.prefix.len())
            } else {
                None
            };
            let (name, hash) = (
                format!("{}-{size}{details}", family.name()),
                content_hash(made.into_text().as_bytes()),
            );
            let instance = Instance {
                family: Some(family),
                size: Some(size),
                seed,
                clauses,
                blocks,
                name,
                hash,
            };
            Ok(Input { instance, file: None, is_qbf: variables.is_some(), variables })
        };
    iproduct!(&sizes, &clauses, &blocks, &seeds).map(member).collect()
}

fn files(section: &Section, folder: &Path) -> Result<Vec<Input>> {
    refuse_idle_keys(
        section,
        ["sizes", "seeds", "clauses", "blocks"].map(|key| (key, false, "families")),
    )?;
    let matches = |pattern: &str| {
        let whole = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(pattern);
        let mut paths = vec![folder.join(pattern)];
        // A file may have brackets in its name.
        if !paths[0].is_file() {
            let found =
                glob::glob(&whole.to_string_lossy()).map_err(|cause| cause.msg.to_owned())?;
            paths =
                found.collect::<std::result::Result<_, _>>().map_err(|cause| cause.to_string())?;
            paths.retain(|path| !path.is_dir());
        }
        if paths.is_empty() {
            Err(format!("no file matches `{pattern}` in {}", folder.display()))
        } else {
            Ok(paths)
        }
    };
    Ok(section
        .list("files", &matches)?
        .into_iter()
        .flatten()
        .flatten()
        .map(|path| file(path, folder))
        .collect())
}

fn file(path: PathBuf, folder: &Path) -> Input {
    let mut name = path.strip_prefix(folder).unwrap_or(&path).to_string_lossy().into_owned();
    // A spreadsheet would take `=x` for a formula, and pandas `1e5` for a number.
    if !(name.starts_with(['.', '/'])
        || (name.starts_with(char::is_alphabetic) && name.contains(['.', '/'])))
    {
        name.insert_str(0, "./");
    }
    let source = Source::read(&path);
    let has_header = source.as_ref().is_ok_and(|source| {
        source.text.lines().any(|line| line.split_whitespace().take(2).eq(["p", "cnf"]))
    });
    let is_qbf = has_header
        || name
            .to_lowercase()
            .split('.')
            .skip(1)
            .any(|extension| ["qdimacs", "cnf"].contains(&extension));
    let variables = source
        .as_ref()
        .ok()
        .filter(|_| is_qbf)
        .and_then(|source| Qbf::parse(source).ok())
        .map(|formula| formula.variables());
    let hash =
        source.map_or_else(|_| UNREADABLE.into(), |source| content_hash(source.text.as_bytes()));
    let instance =
        Instance { family: None, size: None, seed: None, clauses: None, blocks: None, name, hash };
    Input { instance, file: Some(path), is_qbf, variables }
}

/// In place of a hash.
const UNREADABLE: &str = "unreadable";

fn expected(input: &Input, options: &Settings) -> Expected {
    let member = input.instance.family.zip(input.instance.size);
    match (options.task, options.encoding) {
        (Task::Check, _) => {
            let holds = member
                .filter(|_| options.formula.is_none())
                .and_then(|(family, _)| family.known_verdict());
            Expected { holds, ..Expected::default() }
        }
        (Task::Explore, Some(Encoding::Mobile)) => Expected {
            states: input.variables.and_then(mobile_encoding_states),
            ..Expected::default()
        },
        (Task::Explore, _) => Expected {
            states: member.and_then(|(family, size)| family.known_states(size)),
            transitions: member.and_then(|(family, size)| family.known_transitions(size)),
            holds: None,
        },
    }
}
