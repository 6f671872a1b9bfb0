//! Rounds of letters between all ranks, on timely. It carries them, and tells when a round is complete.

use super::watchdog::{Alarm, Line, Watchdog};
use super::{Cluster, Identity};
use crate::base::error::{Error, Result};
use crate::base::files::FileLock;
use crossbeam::channel::{Receiver, Sender, bounded};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use std::cell::RefCell;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::allocator::{Allocator, ProcessBuilder};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Input, Operator, Probe};
use timely::dataflow::{InputHandleVec, ProbeHandle};
use timely::worker::Worker;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Letter {
    pub note: String,
    pub chunks: Vec<ByteBuf>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Envelope {
    round: u64,
    from: usize,
    to: u64,
    letter: Letter,
}

struct Dataflow {
    input: InputHandleVec<u64, Envelope>,
    probe: ProbeHandle<u64>,
    arrived: Rc<RefCell<Vec<Envelope>>>,
    worker: Worker,
}

pub(crate) struct Link {
    dataflow: Option<Dataflow>,
    rank: usize,
    alarm: Alarm,
    sockets: Vec<TcpStream>,
    watchdog: Option<(Sender<()>, JoinHandle<()>)>,
    departure: Departure,
    /// Closing it releases the threads that have met the end of a socket.
    _open: Sender<()>,
    _lock: FileLock,
}

impl Link {
    pub fn open(
        cluster: &Cluster,
        identity: Identity,
        alarm: Alarm,
        warn: &dyn Fn(String),
    ) -> Result<Self> {
        let ((peers, _lock), (_open, closed)) = (cluster.meet(identity, &alarm, warn)?, bounded(0));
        let start = || {
            let (mut lines, mut sockets, mut muffled) = (Vec::new(), Vec::new(), Vec::new());
            let mut departure = Departure {
                lines: Vec::new(),
                patience: (cluster.rank > 0).then_some(cluster.peer_timeout),
            };
            for (rank, peer) in peers.into_iter().enumerate() {
                let is_cut = Arc::<AtomicBool>::default();
                muffled.push(None);
                let Some(peer) = peer else { continue };
                if cluster.rank == 0 || rank == 0 {
                    departure.lines.push(peer.watchdog.try_clone()?);
                }
                lines.push(Line::new(rank, peer.watchdog, is_cut.clone())?);
                sockets.push(peer.data.try_clone()?);
                muffled[rank] = Some(Muffled { stream: peer.data, is_cut, closed: closed.clone() });
            }
            let watchdog = Watchdog {
                rank: cluster.rank,
                lines,
                timeout: cluster.peer_timeout,
                alarm: alarm.clone(),
            };
            let (orders, heard) = bounded(1);
            let watchdog =
                Some((orders, std::thread::Builder::new().spawn(move || watchdog.watch(&heard))?));
            let dataflow = Some(Dataflow::over(muffled, cluster.rank)?);
            Ok(Self {
                dataflow,
                rank: cluster.rank,
                alarm,
                sockets,
                watchdog,
                departure,
                _open,
                _lock,
            })
        };
        start().map_err(|cause: io::Error| {
            Error::passing(format!("cannot set up the cluster's connections: {cause}"))
        })
    }

    /// Sends a letter to each rank, this one too, and gives the one from each. No rank is more than a round ahead,
    /// so little is ever in flight.
    pub fn exchange(&mut self, letters: Vec<Letter>) -> Vec<Letter> {
        let Dataflow { input, probe, arrived, worker } =
            self.dataflow.as_mut().expect("it lasts until the drop");
        let (round, mut answers) = (*input.time(), vec![Letter::default(); letters.len()]);
        (0..)
            .zip(letters)
            .for_each(|(to, letter)| input.send(Envelope { round, from: self.rank, to, letter }));
        input.advance_to(round + 1);
        while probe.less_equal(&round) {
            self.alarm.check();
            worker.step_or_park(Some(Duration::from_millis(20)));
        }
        for Envelope { from, letter, .. } in
            arrived.borrow_mut().extract_if(.., |envelope| envelope.round == round)
        {
            answers[from] = letter;
        }
        answers
    }

    /// Waits until every rank has had the last round.
    pub fn close(mut self) -> Departure {
        if let Some((orders, watchdog)) = self.watchdog.take() {
            // A watchdog that has ended has rung the alarm.
            let _ = orders.send(());
            let _ = watchdog.join();
        }
        self.alarm.check();
        std::mem::take(&mut self.departure)
    }
}

/// The connections with rank 0, which stay open after a job so that the others can tell when it is gone.
#[derive(Debug, Default)]
pub(crate) struct Departure {
    lines: Vec<TcpStream>,
    /// Nothing on rank 0.
    patience: Option<Duration>,
}

impl Departure {
    pub fn wait_for_rank_0(&self) {
        if let (Some(patience), [line]) = (self.patience, &self.lines[..]) {
            // Nothing more is sent, and every way in which the read can end means that the wait is over.
            let _ = (line.set_nonblocking(false))
                .and_then(|()| line.set_read_timeout(Some(patience)))
                .and_then(|()| io::copy(&mut &*line, &mut io::sink()));
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        match self.dataflow.take() {
            // Dropped now, timely's queues would make its threads panic.
            dataflow if std::thread::panicking() => std::mem::forget(dataflow),
            dataflow => drop(dataflow),
        }
        self.sockets.iter().for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
    }
}

impl Dataflow {
    fn over(sockets: Vec<Option<Muffled>>, rank: usize) -> io::Result<Self> {
        let hooks = timely::communication::Hooks::default();
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (mut builders, threads) =
            initialize_networking_from_sockets(local, sockets, rank, 1, hooks)?;
        // Joining them would wait for a frozen peer. They end when the sockets are shut down.
        std::mem::forget(threads);
        // Without a clock, a worker never sleeps.
        let mut worker = Worker::new(
            Default::default(),
            Allocator::Tcp(builders.remove(0).build()),
            Some(Instant::now()),
        );
        let (mut input, probe, arrived) =
            (InputHandleVec::new(), ProbeHandle::new(), Rc::<RefCell<Vec<_>>>::default());
        let inbox = arrived.clone();
        worker.dataflow(|scope| {
            let by_address = Exchange::new(|envelope: &Envelope| envelope.to);
            let delivered =
                scope.input_from(&mut input).unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(
                    by_address,
                    "deliver",
                    |_, _| {
                        move |envelopes, _: &mut _| {
                            envelopes.for_each(|_, some: &mut Vec<Envelope>| {
                                inbox.borrow_mut().append(some)
                            })
                        }
                    },
                );
            delivered.probe_with(&probe);
        });
        Ok(Self { input, probe, arrived, worker })
    }
}

/// A socket that never fails, since timely would panic. The watchdog deals with the loss.
struct Muffled {
    stream: TcpStream,
    is_cut: Arc<AtomicBool>,
    closed: Receiver<()>,
}

impl Read for Muffled {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.stream.read(buffer) {
                Ok(count @ 1..) => return Ok(count),
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                _ => break,
            }
        }
        self.is_cut.store(true, Relaxed);
        // Nothing is ever sent. Once the link has closed, the thread ends without a word.
        let _ = self.closed.recv();
        std::panic::resume_unwind(Box::new(()))
    }
}

impl Write for Muffled {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_cut.fetch_or(self.stream.write_all(bytes).is_err(), Relaxed);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Muffled {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self {
            stream: self.stream.try_clone()?,
            is_cut: self.is_cut.clone(),
            closed: self.closed.clone(),
        })
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.stream.set_nonblocking(nonblocking).or(Ok(()))
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.stream.shutdown(how).or(Ok(()))
    }
}
