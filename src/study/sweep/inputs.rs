//! The instances that a table of a plan names: members of a family, or files with their parameters.

use super::record::{Instance, UNREADABLE, content_hash};
use super::section::{Section, choice, optional};
use crate::api::Model;
use crate::base::error::{Error, Result, suggestion};
use crate::base::source::Source;
use crate::lang::syntax::Calculus;
use crate::study::families::{Family, Member, Randomness};
use crate::study::qbf::Qbf;
use itertools::{Itertools, iproduct};
use std::path::{Path, PathBuf};

#[derive(Clone)]
pub(super) struct Input {
    pub instance: Instance,
    pub file: Option<PathBuf>,
    pub is_qbf: bool,
    /// Of a QBF that can be read.
    pub variables: Option<usize>,
    pub has_warnings: bool,
}

pub(super) fn of(
    section: &Section,
    folder: &Path,
    calculus: Option<Calculus>,
) -> Result<Vec<Input>> {
    let inputs = match (section.one("family", &choice::<Family>)?, section.has("files")) {
        (Some(family), false) => members(section, family)?,
        (None, true) => files(section, folder)?,
        _ => {
            return Err(section
                .error("files", "a `[[runs]]` table needs `family` or `files`, and not both"));
        }
    };
    let are_model_files = inputs.iter().all(|input| input.file.is_some() && !input.is_qbf);
    section.refuse_idle_keys([("params", are_model_files, "model files")])?;
    match section.table("params", "{ N = \"2..=12\", K = 2 }")? {
        Some(params) => at_every_value(&inputs, &params, calculus),
        None => Ok(inputs),
    }
}

fn at_every_value(
    inputs: &[Input],
    params: &Section,
    calculus: Option<Calculus>,
) -> Result<Vec<Input>> {
    let (mut choices, mut count) = (Vec::new(), inputs.len());
    for name in params.keys() {
        let values = params.numbers(name, i64::MIN..=i64::MAX)?.unwrap_or_default();
        count = count.saturating_mul(values.len());
        params.refuse_too_many(name, count)?;
        choices.push(values.into_iter().map(|value| (name.to_owned(), value)).collect_vec());
    }
    let mut all = Vec::new();
    for input in inputs {
        // A file that cannot be read or parsed becomes a record of that.
        let model = load(&input.instance, input.file.as_deref())
            .and_then(|source| Model::from_source(source, calculus));
        let lacks = |model: &Model, name: &str| model.parameters().all(|own| own.0 != name);
        if let Ok(model) = model
            && let Some(name) = params.keys().find(|name| lacks(&model, name))
        {
            let hint = suggestion(name, model.parameters().map(|own| own.0));
            return Err(params.error(name, format!("{} has no `param {name}`{hint}", model.name())));
        }
        all.extend(choices.iter().cloned().multi_cartesian_product().map(|values| Input {
            instance: Instance { params: values.into_iter().collect(), ..input.instance.clone() },
            ..input.clone()
        }));
    }
    Ok(all)
}

/// The text of an instance.
pub(super) fn load(instance: &Instance, file: Option<&Path>) -> Result<Source> {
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
    let sizes = section.numbers("sizes", 0..=u64::from(u32::MAX))?;
    let sizes = sizes.ok_or_else(|| {
        section.error("family", "a family needs `sizes`, such as [2, 3] or \"2..=12\"")
    })?;
    section.refuse_idle_keys(
        ["seeds", "clauses", "blocks"]
            .map(|key| (key, family == Family::RandomQbf, "`random-qbf`")),
    )?;
    let seeds = optional(
        section.numbers("seeds", 0..=u64::MAX)?.or((family == Family::RandomQbf).then(|| vec![0])),
    );
    let clauses = optional(section.numbers("clauses", 0..=Randomness::MAX_CLAUSES)?);
    let blocks = optional(section.numbers("blocks", 1..=u64::from(u32::MAX))?);
    let lengths = [seeds.len(), clauses.len(), blocks.len()];
    section
        .refuse_too_many("sizes", lengths.into_iter().fold(sizes.len(), usize::saturating_mul))?;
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
                params: Default::default(),
            };
            Ok(Input {
                instance,
                file: None,
                is_qbf: variables.is_some(),
                variables,
                has_warnings: false,
            })
        };
    iproduct!(&sizes, &clauses, &blocks, &seeds).map(member).collect()
}

fn files(section: &Section, folder: &Path) -> Result<Vec<Input>> {
    section.refuse_idle_keys(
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
    let formula =
        source.as_ref().ok().filter(|_| is_qbf).and_then(|source| Qbf::parse(source).ok());
    let variables = formula.as_ref().map(Qbf::variables);
    let has_warnings = formula.is_some_and(|formula| !formula.warnings().is_empty());
    let hash =
        source.map_or_else(|_| UNREADABLE.into(), |source| content_hash(source.text.as_bytes()));
    let instance = Instance { name, hash, ..Instance::default() };
    Input { instance, file: Some(path), is_qbf, variables, has_warnings }
}
