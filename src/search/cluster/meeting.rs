//! Finding each other through a folder. Each process leaves its address there, and calls those of lower rank.
//!
//! A file is only a hint: one that an earlier run has left leads to no one who passes the handshake, and is read
//! again until it does.

use super::address::{host_name, listen};
use super::handshake::{Greeting, Role, random, shake};
use super::watchdog::Alarm;
use super::{Cluster, Identity, difference};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::files::FileLock;
use crate::base::output::write_text;
use crate::base::quota;
use crossbeam::channel::{Sender, unbounded};
use itertools::Itertools;
use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::net::{SocketAddr, TcpStream};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

const PAUSE: Duration = Duration::from_millis(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// Beyond this many handshakes at once, a new caller is dropped. A peer calls again.
const MOST_CALLERS: usize = 256;

pub(super) struct Peer {
    pub data: TcpStream,
    pub watchdog: TcpStream,
}

/// What the threads that shake hands need. They give up once the meeting has dropped it.
struct RoomInfo {
    secret: Vec<u8>,
    own: Greeting,
    arrivals: Sender<(Greeting, TcpStream)>,
}

impl Cluster {
    /// Each peer by rank, and the lock on this rank's place in the folder.
    pub(super) fn meet(
        &self,
        identity: Identity,
        alarm: &Alarm,
        warn: &dyn Fn(String),
    ) -> Result<(Vec<Option<Peer>>, FileLock)> {
        let Self { ref folder, rank, processes, .. } = *self;
        if rank >= processes {
            return Err(Error::new(format!(
                "there is no rank {rank} among {processes}; ranks count from 0"
            )));
        }
        fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, cause))?;
        let lock_file = folder.join(format!("rank-{rank}.lock"));
        let lock = FileLock::try_to_take(&lock_file)?.ok_or_else(|| {
            Error::new(format!(
                "rank {rank} is already running in {}; give each run a folder of its own",
                folder.display()
            ))
        })?;
        if self.lacks_srun {
            warn(format!(
                "this job has {processes} tasks, but its script starts only this one; put `srun` before the command"
            ));
        }
        let ((arrivals, arrived), (listener, addresses)) =
            (unbounded(), listen(self.listen.as_deref())?);
        if self.listen.is_none() && processes > 1 && addresses[0].ip().is_loopback() {
            warn(format!(
                "{} has only a loopback address, so no other host can reach rank {rank}",
                host_name()
            ));
        }
        let own = Greeting {
            rank,
            processes,
            host: host_name(),
            is_for_watchdog: false,
            wanted: None,
            identity,
        };
        let door = Arc::new(RoomInfo { secret: secret(&folder.join("secret"))?, own, arrivals });
        write_text(&self.address_file(rank), &format!("{}\n", addresses.iter().join("\n")))?;
        for lower in 0..rank {
            let (door, file) = (Arc::downgrade(&door), self.address_file(lower));
            std::thread::Builder::new()
                .spawn(move || call(&door, &file, lower))
                .map_err(Error::no_thread)?;
        }
        let mut lines = Vec::from_iter((0..processes).map(|_| [None, None]));
        let (started, callers, mut refusal) = (Instant::now(), Arc::new(()), None);
        let mut on_this_host = BTreeSet::from([rank]);
        let missing = |lines: &[[Option<TcpStream>; 2]]| {
            lines
                .iter()
                .positions(|both| both.iter().any(Option::is_none))
                .filter(|&other| other != rank)
                .collect_vec()
        };
        while !missing(&lines).is_empty() && started.elapsed() < self.time_to_meet() {
            alarm.budget.poll();
            for stream in listener.incoming().map_while(io::Result::ok).take(MOST_CALLERS) {
                answer(&door, stream, &callers);
            }
            let Ok((other, stream)) = arrived.recv_timeout(PAUSE) else { continue };
            if other.processes != processes || other.rank == rank || other.rank >= processes {
                let theirs = format!("rank {} of {}", other.rank, other.processes);
                return Err(Error::new(format!(
                    "this is rank {rank} of {processes}, and a peer says that it is {theirs}"
                )));
            }
            // The others are still met, so that each finds out for itself.
            refusal = refusal
                .or(difference(&door.own.identity, &other.identity).map(|what| (other.rank, what)));
            on_this_host.extend((other.host == door.own.host).then_some(other.rank));
            lines[other.rank][usize::from(other.is_for_watchdog)] = Some(stream);
        }
        // A file that stays behind misleads no one.
        let _ = fs::remove_file(self.address_file(rank));
        if let Some((other, what)) = refusal {
            return Err(Error::new(format!(
                "rank {other} has {what} than rank {rank}, so they cannot share a search"
            )));
        }
        if !missing(&lines).is_empty() {
            let absent = missing(&lines).into_iter().map(|other| self.describe(other)).join(", ");
            alarm.give_up(format!(
                "{absent} did not come within {}",
                humantime::format_duration(self.time_to_meet())
            ));
        }
        self.share_host(on_this_host.len(), &alarm.budget, warn);
        let peer = |[data, watchdog]: [Option<TcpStream>; 2]| {
            Some(Peer { data: data?, watchdog: watchdog? })
        };
        Ok((lines.into_iter().map(peer).collect(), lock))
    }

    /// Fits this process to a host that runs so many of the cluster.
    fn share_host(&self, processes: usize, budget: &Budget, warn: &dyn Fn(String)) {
        if let Some(ceiling) = quota::shared_ceiling().filter(|_| self.shares_host_memory) {
            budget.lower_max_memory(quota::usual_part(ceiling.bytes) / processes as u64);
        }
        if let Some(all) =
            quota::machine_cores().filter(|&all| all > processes && quota::cores() == 1)
        {
            warn(format!(
                "rank {} may use only 1 of its host's {all} cores; give srun --cpus-per-task or --exclusive, or mpirun --bind-to none",
                self.rank
            ));
        }
    }

    fn address_file(&self, rank: usize) -> PathBuf {
        self.folder.join(format!("rank-{rank}"))
    }

    fn describe(&self, rank: usize) -> String {
        match addresses_in(&self.address_file(rank)).iter().join(" or ") {
            none if none.is_empty() => format!("rank {rank}"),
            addresses => format!("rank {rank} (last at {addresses})"),
        }
    }
}

/// NFS remembers for a while that a file was not there. Listing its folder makes the client ask again.
fn refresh_folder_of(file: &Path) {
    fs::read_dir(file.with_file_name(".")).into_iter().flatten().for_each(drop);
}

fn addresses_in(file: &Path) -> Vec<SocketAddr> {
    refresh_folder_of(file);
    fs::read_to_string(file).unwrap_or_default().lines().flat_map(str::parse).collect()
}

/// The first process to come makes it.
fn secret(path: &Path) -> Result<Vec<u8>> {
    let make = || {
        // A temporary file has mode 0600.
        let mut draft = tempfile::NamedTempFile::new_in(path.with_file_name("."))?;
        draft.write_all(&random::<32>()?)?;
        draft.as_file().sync_data()?;
        draft.persist_noclobber(path).map(drop).map_err(|failure| failure.error)
    };
    if !path.exists() {
        make().or_else(|cause| {
            refresh_folder_of(path);
            if path.exists() { Ok(()) } else { Err(Error::io("write", path, cause)) }
        })?;
    }
    let (facts, secret) = path
        .metadata()
        .and_then(|facts| Ok((facts, fs::read(path)?)))
        .map_err(|cause| Error::io("read", path, cause))?;
    if facts.mode() & 0o077 != 0
        || facts.uid() != rustix::process::geteuid().as_raw()
        || secret.len() < 16
    {
        let fault = "must be yours, have mode 0600 and hold at least 16 bytes; remove it, and a new one is made";
        return Err(Error::new(format!("{} {fault}", path.display())));
    }
    Ok(secret)
}

fn call(door: &Weak<RoomInfo>, file: &Path, rank: usize) {
    for is_for_watchdog in [false, true] {
        let mut pause = PAUSE;
        while let Some(door) = door.upgrade() {
            let own = Greeting { is_for_watchdog, wanted: Some(rank), ..door.own.clone() };
            let met = addresses_in(file).iter().find_map(|address| {
                let stream = TcpStream::connect_timeout(address, Duration::from_secs(2)).ok()?;
                Some((shake(&stream, Role::Caller, &door.secret, &own).ok()?, stream))
            });
            if let Some((other, stream)) = met {
                let _ = door.arrivals.send((Greeting { is_for_watchdog, ..other }, stream));
                break;
            }
            drop(door);
            std::thread::sleep(pause);
            pause = LONGEST_PAUSE.min(pause + pause / 4);
        }
    }
}

/// On a thread of its own, so that a stranger holds up no one.
fn answer(door: &Arc<RoomInfo>, stream: TcpStream, callers: &Arc<()>) {
    let (weak, secret, own, counted) =
        (Arc::downgrade(door), door.secret.clone(), door.own.clone(), callers.clone());
    let admit = move || {
        let (other, _counted) = (shake(&stream, Role::Answerer, &secret, &own).ok()?, counted);
        weak.upgrade()?.arrivals.send((other, stream)).ok()
    };
    if Arc::strong_count(callers) <= MOST_CALLERS {
        // If no thread starts, the caller is dropped.
        let _ = std::thread::Builder::new().stack_size(256 << 10).spawn(admit);
    }
}
