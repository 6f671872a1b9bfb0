//! One thread's recent verdicts. Each is stored under the state's projection onto the formula's cone
//! of influence, so that it serves other states too.

use super::Verdict;
use super::formula::Formulas;
use super::node::{Formula, Node};
use crate::base::cache::{Cache, Key};
use crate::engine::cone::Cone;
use crate::engine::{Engine, State};
use ahash::AHashMap;
use smallvec::SmallVec;

/// A conjunction, or a formula with names made public, is no longer remembered once it has had this many more misses than hits. It then
/// sees most of each state, and would only fill the cache.
const FIRST_CREDIT: i64 = 1024;
/// Quantifiers can ask exponentially many questions.
const MOST_OPEN_QUESTIONS: usize = 1 << 12;

/// A node, with values for its free variables.
struct Asked {
    cone: Option<Cone>,
    credit: i64,
}

/// Where a verdict is filed: the state's key, and the question's number from 1 up.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct CacheKey(u64, u32);

impl Key for CacheKey {
    #[inline]
    fn hash(self) -> u64 {
        self.0 ^ u64::from(self.1).wrapping_mul(0x2545_f491_4f6c_dd1d)
    }
}

pub(super) struct VerdictCache {
    verdicts: Cache<CacheKey, Verdict>,
    /// How many there had been when the verdicts were filed.
    collections: u64,
    questions: Vec<Asked>,
    /// The number of each closed node's question, or 0 before it is first asked.
    closed: Vec<u32>,
    open: AHashMap<(usize, SmallVec<[u32; 4]>), u32>,
}

impl VerdictCache {
    pub fn new(nodes: usize, bytes: usize) -> Self {
        let (questions, open) = Default::default();
        Self {
            verdicts: Cache::new(bytes),
            collections: 0,
            questions,
            closed: vec![0; nodes],
            open,
        }
    }

    /// Nothing if the verdict is not worth remembering. `variables` has their values, by depth.
    #[inline]
    pub fn key(
        &mut self,
        engine: &dyn Engine,
        formulas: &Formulas,
        state: State,
        formula: Formula,
        variables: &[u32],
    ) -> Option<CacheKey> {
        let number = match self.closed[formula.index()] {
            0 => self.number(formulas, formula, variables)?,
            number => number,
        };
        let Asked { cone, credit } = &self.questions[number as usize - 1];
        (*credit > 0).then(|| Some(CacheKey(engine.key(state, cone.as_ref())?, number)))?
    }

    fn number(&mut self, formulas: &Formulas, formula: Formula, variables: &[u32]) -> Option<u32> {
        let (entry, number) = (formulas.entry(formula), self.questions.len() as u32 + 1);
        if entry.variables.is_empty() {
            self.closed[formula.index()] = number;
        } else {
            entry.influence.as_ref()?;
            let values = entry.variables.iter().map(|&depth| variables[depth as usize]);
            let asked = (formula.index(), values.collect());
            if let Some(&known) = self.open.get(&asked) {
                return Some(known);
            }
            (self.open.len() < MOST_OPEN_QUESTIONS).then(|| self.open.insert(asked, number))?;
        }
        let seen = entry.influence.as_ref().filter(|_| number < 1 << 24);
        let cone = seen.map(|seen| seen.cone(number, variables));
        let is_optional = matches!(entry.node, Node::And(_) | Node::Opened { .. });
        let credit = if is_optional { FIRST_CREDIT } else { i64::MAX / 2 };
        self.questions.push(Asked { cone, credit });
        Some(number)
    }

    #[inline]
    pub fn get(&mut self, key: CacheKey) -> Option<Verdict> {
        let known = self.verdicts.get(key).copied();
        self.questions[key.1 as usize - 1].credit += if known.is_some() { 1 } else { -1 };
        known
    }

    pub fn put(&mut self, key: CacheKey, verdict: Verdict) {
        self.verdicts.put(key, verdict);
    }

    /// A collection frees ids for other terms, so this forgets the verdicts from before the last.
    #[inline]
    pub fn keep_up_with(&mut self, collections: u64) {
        if std::mem::replace(&mut self.collections, collections) != collections {
            self.verdicts.clear();
        }
    }
}
