//! Records of earlier formats. They are migrated as they are read, and their files stay as they are.

use super::launch::OWN_SIGNALS;
use super::record::{Ending, Measurement, Record};

/// Format 1 lacks fields that have defaults, and does not tell accidents from results.
pub(super) fn from_format_1(record: &mut Record) {
    let (Measurement { status, cpu_seconds, peak_memory_bytes, message, .. }, limits) =
        (&record.measured, record.run.limits);
    let says = |text: &str| message.as_ref().is_some_and(|message| message.contains(text));
    let starts = |text: &str| message.as_ref().is_some_and(|message| message.starts_with(text));
    let was_signalled =
        starts("signal: ") && !OWN_SIGNALS.iter().any(|own| starts(&format!("signal: {own} ")));
    record.measured.accident = match status {
        Ending::Error => {
            starts("cannot read ")
                || starts("cannot start a thread")
                || says(" changed after the sweep began")
        }
        Ending::TimeLimit => *cpu_seconds < limits.timeout_seconds / 4.0,
        // The peak of a worker that was killed may be that of its parent.
        Ending::MemoryLimit => {
            was_signalled
                || message.is_some() && *peak_memory_bytes < limits.max_memory_bytes / 4 * 3
        }
        Ending::Crashed => was_signalled || says("failed to spawn thread"),
        Ending::Complete
        | Ending::Infinite
        | Ending::StateLimit
        | Ending::Interrupted
        | Ending::Unsupported => false,
    };
}
