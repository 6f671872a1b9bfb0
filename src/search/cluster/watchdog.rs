//! Notices a peer that has died or frozen, for which timely would panic or wait for ever.
//!
//! It has a thread and connections of its own, so a process that is only busy still gives signs of life.

use crate::base::budget::{Budget, Stop};
use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// Silence is counted in these and not by the clock, so a job survives being suspended as a whole.
const TICK: Duration = Duration::from_millis(20);
const TICKS_A_BEAT: u32 = 5;

/// A signal is one of these, and a rank in four bytes.
const BEAT: u8 = 0;
const FAREWELL: u8 = 1;
const IS_GONE: u8 = 2;
const IS_SILENT: u8 = 3;

/// Stops a job for the loss of a peer.
#[derive(Clone, Debug)]
pub(crate) struct Alarm {
    pub budget: Arc<Budget>,
    pub loss: Arc<OnceLock<String>>,
}

impl Alarm {
    fn ring(&self, loss: String) {
        self.loss.get_or_init(|| loss);
        self.budget.raise_at_once(Stop::Interrupted);
    }

    pub fn give_up(&self, loss: String) -> ! {
        self.ring(loss);
        self.budget.halt(Stop::Interrupted)
    }

    pub(super) fn check(&self) {
        if self.loss.get().is_some() {
            self.budget.halt(Stop::Interrupted);
        }
    }
}

pub(super) struct Line {
    rank: usize,
    stream: TcpStream,
    /// Set if the connection for the search has failed.
    is_cut: Arc<AtomicBool>,
    unread: Vec<u8>,
    silent_ticks: u32,
    has_left: bool,
}

impl Line {
    pub fn new(rank: usize, stream: TcpStream, is_cut: Arc<AtomicBool>) -> std::io::Result<Self> {
        stream.set_nonblocking(true)?;
        Ok(Self { rank, stream, is_cut, unread: Vec::new(), silent_ticks: 0, has_left: false })
    }

    fn signal(&self, kind: u8, rank: usize) {
        // A peer that takes nothing is found out by its silence.
        let _ = (&self.stream).write_all(&[&[kind][..], &(rank as u32).to_le_bytes()].concat());
    }

    /// Gives a signal that accuses some rank, if there is cause for one.
    fn listen(&mut self, most_silent_ticks: u32) -> Option<(u8, usize)> {
        let read = self.stream.read_to_end(&mut self.unread);
        let signals = Vec::from_iter(self.unread.drain(..self.unread.len() / 5 * 5));
        let is_alive = !signals.is_empty() && !self.is_cut.load(Relaxed);
        self.silent_ticks = if is_alive { 0 } else { self.silent_ticks + 1 };
        for &[kind, ref rank @ ..] in signals.as_chunks::<5>().0 {
            self.has_left |= kind == FAREWELL;
            if kind >= IS_GONE {
                return Some((kind, u32::from_le_bytes(*rank) as usize));
            }
        }
        match read {
            _ if self.has_left => None,
            Err(cause) if cause.kind() == ErrorKind::WouldBlock => {
                (self.silent_ticks > most_silent_ticks).then_some((IS_SILENT, self.rank))
            }
            _ => Some((IS_GONE, self.rank)),
        }
    }
}

pub(super) struct Watchdog {
    pub rank: usize,
    pub lines: Vec<Line>,
    pub timeout: Duration,
    pub alarm: Alarm,
}

impl Watchdog {
    /// Watches until all have said farewell, or one is lost. `orders` brings the word to say it, and closes if
    /// this process gives up.
    pub fn watch(mut self, orders: &crossbeam::channel::Receiver<()>) {
        let most_silent_ticks = u32::try_from(self.timeout.as_millis() / TICK.as_millis())
            .unwrap_or(u32::MAX)
            .max(4 * TICKS_A_BEAT);
        let mut is_leaving = false;
        for tick in (0..TICKS_A_BEAT).cycle() {
            match orders.recv_timeout(TICK) {
                Err(cause) if cause.is_disconnected() => return,
                Err(_) if tick > 0 => {}
                order => {
                    is_leaving |= order.is_ok();
                    self.lines.iter().for_each(|line| {
                        line.signal(if is_leaving { FAREWELL } else { BEAT }, self.rank)
                    });
                }
            }
            let accusation = |line: &mut Line| Some((line.listen(most_silent_ticks)?, line.rank));
            if let Some(((kind, accused), witness)) = self.lines.iter_mut().find_map(accusation) {
                // The others then name the same rank, and not this one for leaving.
                self.lines.iter().for_each(|line| line.signal(kind, accused));
                let silence = humantime::format_duration(self.timeout);
                return self.alarm.ring(match kind {
                    _ if accused == self.rank => {
                        format!("rank {witness} has lost touch with this one, rank {accused}")
                    }
                    IS_GONE => format!("rank {accused} is gone"),
                    _ => format!("rank {accused} has been silent for {silence}"),
                });
            }
            if is_leaving && self.lines.iter().all(|line| line.has_left) {
                return;
            }
        }
    }
}
