//! One table of a plan, read key by key with errors that point into the file.

use crate::base::error::{Error, Result, suggestion};
use crate::base::source::{Position, Source};
use crate::base::units::flag_value;
use clap::ValueEnum;
use std::cell::RefCell;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The most values in one key's list or range.
const MAX_VALUES: i128 = 1_000_000;
const MAX_RUNS: usize = 2_000_000;

type Parse<'p, T> = &'p dyn Fn(&str) -> std::result::Result<T, String>;

pub(super) struct Section<'a> {
    pub source: &'a Source,
    /// Of the whole plan.
    warnings: &'a RefCell<Vec<String>>,
    table: &'a DeTable<'a>,
    start: usize,
}

impl<'a> Section<'a> {
    pub fn new(
        source: &'a Source,
        warnings: &'a RefCell<Vec<String>>,
        table: &'a DeTable<'a>,
        start: usize,
        keys: &[&str],
    ) -> Result<Self> {
        match table.keys().find(|key| !keys.contains(&key.get_ref().as_ref())) {
            Some(key) => {
                let hint = suggestion(key.get_ref(), keys.iter().copied());
                let cause =
                    format!("`{}` is not a key here ({}){hint}", key.get_ref(), keys.join(", "));
                Err(source.error(key.span().start as Position, cause))
            }
            None => Ok(Self { source, warnings, table, start }),
        }
    }

    fn value(&self, key: &str) -> Option<&'a Spanned<DeValue<'a>>> {
        self.table.iter().find(|(name, _)| name.get_ref() == key).map(|(_, value)| value)
    }

    pub fn has(&self, key: &str) -> bool {
        self.value(key).is_some()
    }

    /// An error at the key's value, or else at the table.
    pub fn error(&self, key: &str, cause: impl AsRef<str>) -> Error {
        self.source.error(
            self.value(key).map_or(self.start, |value| value.span().start) as Position,
            cause,
        )
    }

    /// A key that changes no run is most likely a mistake. Each comes with whether it applies, and to what.
    pub fn refuse_idle_keys<'k>(
        &self,
        keys: impl IntoIterator<Item = (&'k str, bool, &'k str)>,
    ) -> Result<()> {
        match keys.into_iter().find(|&(key, applies, _)| self.has(key) && !applies) {
            Some((key, _, owners)) => {
                Err(self.error(key, format!("`{key}` is only for {owners}; remove it")))
            }
            None => Ok(()),
        }
    }

    pub fn refuse_too_many(&self, key: &str, runs: usize) -> Result<()> {
        if runs > MAX_RUNS {
            return Err(self
                .error(key, format!("the plan has more than the limit of {MAX_RUNS} runs"))
                .over_limit());
        }
        Ok(())
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> {
        self.table.keys().map(|key| key.get_ref().as_ref())
    }

    /// A table with any keys. Nothing if the key is absent.
    pub fn table(&self, key: &str, example: &str) -> Result<Option<Self>> {
        let Some(value) = self.value(key) else { return Ok(None) };
        match value.get_ref().as_table().filter(|table| !table.is_empty()) {
            Some(table) => Ok(Some(Self { table, start: value.span().start, ..*self })),
            None => Err(self.error(key, format!("write it like `{key} = {example}`"))),
        }
    }

    pub fn tables(&self, key: &str, keys: &[&str]) -> Result<Vec<Self>> {
        let wrong = || self.error(key, format!("the plan needs one or more `[[{key}]]` tables"));
        let tables = self
            .value(key)
            .and_then(|value| value.get_ref().as_array())
            .filter(|all| !all.is_empty())
            .ok_or_else(wrong)?;
        tables
            .iter()
            .map(|table| {
                Self::new(
                    self.source,
                    self.warnings,
                    table.get_ref().as_table().ok_or_else(wrong)?,
                    table.span().start,
                    keys,
                )
            })
            .collect()
    }

    /// The key's one value or its list of values. Nothing if the key is absent.
    pub fn list<T>(&self, key: &str, parse: Parse<T>) -> Result<Option<Vec<T>>> {
        let Some(value) = self.value(key) else { return Ok(None) };
        let items = value.get_ref().as_array().map_or(std::slice::from_ref(value), |items| items);
        if items.is_empty() {
            return Err(
                self.error(key, format!("`{key}` is an empty list, so there would be no runs"))
            );
        }
        let read = |item: &Spanned<DeValue>| {
            let parsed = match item.get_ref() {
                DeValue::String(text) => parse(text),
                DeValue::Integer(number) if number.radix() == 10 => parse(number.as_str()),
                DeValue::Float(number) => parse(number.as_str()),
                _ => Err("expected a string or a decimal number".into()),
            };
            parsed.map_err(|cause| {
                self.source.error(item.span().start as Position, format!("{key}: {cause}"))
            })
        };
        items.iter().map(read).collect::<Result<_>>().map(Some)
    }

    pub fn one<T>(&self, key: &str, parse: Parse<T>) -> Result<Option<T>> {
        match self.list(key, parse)? {
            Some(values) if values.len() > 1 => Err(self
                .error(key, format!("`{key}` takes one value; add a `[[runs]]` table for each"))),
            values => Ok(values.and_then(|mut values| values.pop())),
        }
    }

    /// False if the key is absent.
    pub fn flag(&self, key: &str) -> Result<bool> {
        let flag = self.value(key).map_or(Some(false), |value| value.get_ref().as_bool());
        flag.ok_or_else(|| self.error(key, format!("write `{key} = true` or `{key} = false`")))
    }

    pub fn choices<T: ValueEnum + Default>(&self, key: &str) -> Result<Vec<T>> {
        Ok(self.list(key, &choice)?.unwrap_or_else(|| vec![T::default()]))
    }

    /// Numbers, and ranges such as `"2..=12"`.
    pub fn numbers<N: Integer>(
        &self,
        key: &str,
        allowed: RangeInclusive<N>,
    ) -> Result<Option<Vec<N>>> {
        let number = |text: &str| number(text, &allowed).map(N::into);
        let range = |text: &str| {
            let (first, last) = match text.split_once("..") {
                None => (number(text)?, number(text)?),
                Some((first, last)) => match last.strip_prefix('=') {
                    Some(last) => (number(first)?, number(last)?),
                    None => {
                        let (first, end) = (number(first)?, number(last)?);
                        let cause = format!(
                            "in a plan, unlike a model, `{first}..{end}` leaves out {end}; write `{first}..={end}` or `{first}..={}`",
                            end - 1
                        );
                        self.warnings.borrow_mut().push(self.error(key, cause).to_string());
                        (first, end - 1)
                    }
                },
            };
            match (0..MAX_VALUES).contains(&(last - first)) {
                true => Ok((first..=last).flat_map(N::try_from)),
                false => Err(format!("a range must hold from 1 to {MAX_VALUES} numbers")),
            }
        };
        Ok(self.list(key, &range)?.map(|ranges| ranges.into_iter().flatten().collect()))
    }
}

pub(super) trait Integer:
    Copy + Ord + FromStr + Display + Into<i128> + TryFrom<i128>
{
}
impl Integer for u64 {}
impl Integer for i64 {}

pub(super) fn number<N: Integer>(
    text: &str,
    allowed: &RangeInclusive<N>,
) -> std::result::Result<N, String> {
    let number = text.trim().parse().ok().filter(|number| allowed.contains(number));
    number.ok_or_else(|| {
        format!("`{text}` is not a whole number from {} to {}", allowed.start(), allowed.end())
    })
}

pub(super) fn optional<T>(values: Option<Vec<T>>) -> Vec<Option<T>> {
    values.map_or_else(|| vec![None], |values| values.into_iter().map(Some).collect())
}

pub(super) fn choice<T: ValueEnum>(text: &str) -> std::result::Result<T, String> {
    T::from_str(text.trim(), true).map_err(|_| {
        let names = Vec::from_iter(T::value_variants().iter().map(flag_value));
        format!(
            "`{text}` is not one of {}{}",
            names.join(", "),
            suggestion(text, names.iter().map(String::as_str))
        )
    })
}
