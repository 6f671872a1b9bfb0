//! The processes of a job, which may be just this one, and the checkpoint that they keep.

use super::Journey;
use crate::base::budget::Stop;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::files::hash_of;
use crate::search::checkpoint::{Folder, Manifest};
use crate::search::cluster::{Alarm, Cluster, Departure, Identity, Letter, Link};
use crossbeam::queue::SegQueue;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use std::fs::File;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Why a job ends early. Every process has the same.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Abort {
    Stop(Stop),
    Fault { message: String, kind: ErrorKind, may_pass: bool },
}

impl From<Error> for Abort {
    fn from(error: Error) -> Self {
        Self::Fault { message: error.to_string(), kind: error.kind(), may_pass: error.may_pass }
    }
}

pub(super) type Outcome<T> = std::result::Result<T, Abort>;

/// What a job reports of its checkpoint and its cluster, to any thread that asks.
#[derive(Debug, Default)]
pub(crate) struct RoundsLog {
    journey: Mutex<Journey>,
    warnings: SegQueue<String>,
    /// Of the cluster that the job has left.
    pub departure: Mutex<Option<Departure>>,
}

impl RoundsLog {
    pub fn open(&self) -> MutexGuard<'_, Journey> {
        self.journey.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn warn(&self, warning: String) {
        self.warnings.push(warning);
    }

    pub fn take_warnings(&self) -> Vec<String> {
        std::iter::from_fn(|| self.warnings.pop()).collect()
    }
}

pub(super) struct Checkpointing<'a> {
    pub path: &'a Path,
    pub every: Duration,
    pub manifest: Manifest,
    /// Rank 0 has it.
    folder: Option<Folder>,
}

pub(crate) struct Communicator<'a> {
    pub(super) rank: usize,
    pub(super) ranks: usize,
    pub(super) build: String,
    pub(super) checkpointing: Option<Checkpointing<'a>>,
    pub(super) log: &'a RoundsLog,
    link: Option<Link>,
    started: Instant,
}

impl<'a> Communicator<'a> {
    /// `manner` is what peers must also agree on, and a checkpoint need not.
    pub fn meet(
        cluster: Option<&Cluster>,
        [identity, manner]: [&Identity; 2],
        alarm: Alarm,
        log: &'a RoundsLog,
    ) -> Result<Self> {
        // The file that is running, even if another has taken its name.
        let program =
            || File::open("/proc/self/exe").or_else(|_| File::open(std::env::current_exe()?)).ok();
        let build =
            cluster.and_then(|_| hash_of(program()?)).unwrap_or(env!("CARGO_PKG_VERSION").into());
        let mut all = identity.clone();
        all.extend(manner.clone().into_iter().chain([("build of ambit".into(), build.clone())]));
        let link = cluster
            .map(|cluster| Link::open(cluster, all, alarm, &|text| log.warn(text)))
            .transpose()?;
        let (rank, ranks) = cluster.map_or((0, 1), |cluster| (cluster.rank, cluster.processes));
        Ok(Self { rank, ranks, build, checkpointing: None, log, link, started: Instant::now() })
    }

    pub fn keep_checkpoint(
        &mut self,
        path: &'a Path,
        every: Duration,
        identity: &Identity,
    ) -> Outcome<()> {
        let opened = (self.rank == 0).then(|| Folder::open(path, identity)).transpose();
        let manifest =
            opened.as_ref().map(|opened| opened.as_ref().map(|(_, manifest)| manifest.clone()));
        let manifest = self
            .agree(manifest.map_err(|error| error.clone().into()))?
            .swap_remove(0)
            .unwrap_or_default();
        if manifest.is_unverified && self.rank == 0 {
            self.log.warn(format!(
                "the checkpoint {} has the labels of its checks but not their formulas, so its states are kept and its verdicts are worked out again",
                path.display()
            ));
        }
        self.log.open().earlier = Duration::try_from_secs_f64(manifest.seconds).unwrap_or_default();
        self.checkpointing = Some(Checkpointing {
            path,
            every,
            manifest,
            folder: opened?.map(|(folder, _)| folder),
        });
        Ok(())
    }

    /// Makes a change to the manifest on the disk, or to none.
    pub(super) fn commit(&mut self, change: impl FnOnce(&mut Manifest)) -> Outcome<()> {
        let Some(Checkpointing { manifest, folder, .. }) = &self.checkpointing else {
            return Ok(());
        };
        let mut changed = manifest.clone();
        change(&mut changed);
        // Every change replaces the unfinished search.
        changed.is_unverified = false;
        changed.seconds = (self.log.open().earlier + self.started.elapsed()).as_secs_f64();
        self.agree(
            folder.iter().try_for_each(|folder| folder.commit(&changed)).map_err(Abort::from),
        )?;
        self.checkpointing
            .iter_mut()
            .for_each(|checkpointing| checkpointing.manifest = changed.clone());
        Ok(())
    }

    /// No process may be writing one.
    pub(super) fn remove_stray_parts(&self) {
        if let Some(Checkpointing { manifest, folder: Some(folder), .. }) = &self.checkpointing {
            folder.remove_parts_but_those_of(manifest);
        }
    }

    /// Sends a note to all, with the chunks for each, and gives what each has sent.
    pub(super) fn exchange<T: Serialize + DeserializeOwned>(
        &mut self,
        note: T,
        chunks: Vec<Vec<ByteBuf>>,
    ) -> (Vec<T>, Vec<Vec<ByteBuf>>) {
        let Some(link) = &mut self.link else { return (vec![note], chunks) };
        let note = serde_json::to_string(&note).expect("notes have string keys");
        let letters = link.exchange(
            chunks.into_iter().map(|chunks| Letter { note: note.clone(), chunks }).collect(),
        );
        let read = |note: &str| serde_json::from_str(note).expect("peers are of one build");
        letters
            .into_iter()
            .map(|Letter { note, chunks }| (read(&note), chunks))
            .unzip::<T, _, _, _>()
    }

    /// Every rank's result, or else the failure of the lowest that has one.
    pub(super) fn agree<T: Serialize + DeserializeOwned>(
        &mut self,
        own: Outcome<T>,
    ) -> Outcome<Vec<T>> {
        self.exchange(own, vec![Vec::new(); self.ranks]).0.into_iter().collect()
    }

    pub(super) fn is_alone(&self) -> bool {
        self.ranks == 1
    }

    pub fn part(self) {
        let departure = self.link.map(Link::close);
        *self.log.departure.lock().unwrap_or_else(PoisonError::into_inner) = departure;
    }
}
