//! Sizes and durations as people write and read them.
//!
//! ```
//! use ambit::units::{parse_bytes, parse_duration, show_bytes};
//!
//! assert_eq!(parse_bytes("1.5 GiB").map(show_bytes), Ok("1.50 GiB".into()));
//! assert_eq!(parse_duration("1m 30s").map(|time| time.as_secs()), Ok(90));
//! ```

use std::time::Duration;

/// Reads `2GiB`, `500 MB`, `1.5G` or a number of bytes. A lone letter is binary, as in Slurm.
pub fn parse_bytes(text: &str) -> Result<u64, String> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let scale: Option<f64> = match unit.to_ascii_lowercase().as_bytes() {
        [] | [b'b'] => Some(1.0),
        [prefix, rest @ ..] => b"kmgt".iter().position(|p| p == prefix).and_then(|power| {
            let base = match rest {
                b"" | b"i" | b"ib" => 1024f64,
                b"b" => 1000f64,
                _ => return None,
            };
            Some(base.powi(power as i32 + 1))
        }),
    };
    match (number.trim().parse::<f64>(), scale) {
        (Ok(number), Some(scale)) if number * scale >= 1.0 => Ok((number * scale) as u64),
        _ => Err(format!("`{text}` is not a size; write it like 512MiB or 2GiB")),
    }
}

/// Reads `90s`, `1h 30m`, `250ms` or a number of seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    const A_CENTURY: Duration = Duration::from_secs(100 * 365 * 86_400);
    let seconds = text.trim().parse().ok().and_then(|s| Duration::try_from_secs_f64(s).ok());
    seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .filter(|duration| !duration.is_zero())
        .map(|duration| duration.min(A_CENTURY))
        .ok_or_else(|| format!("`{text}` is not a duration; write it like 90s, 5m or 2h"))
}

/// As [`parse_bytes`], but it refuses a bare number too small to be meant as bytes, such as `512`.
pub fn parse_memory_limit(text: &str) -> Result<u64, String> {
    match (parse_bytes(text), text.trim().parse::<f64>()) {
        (Ok(..0x10_0000) | Err(_), Ok(number)) if number > 0.0 => {
            let unit = if number <= 16.0 { "GiB" } else { "MiB" };
            Err(format!(
                "`{text}` has no unit, so it would be bytes; did you mean `{number}{unit}`?"
            ))
        }
        (bytes, _) => bytes,
    }
}

/// As [`parse_duration`], but it refuses `M`, which means months.
pub fn parse_timeout(text: &str) -> Result<Duration, String> {
    if text.split(|c: char| !c.is_alphabetic()).any(|unit| unit == "M") {
        return Err(format!("`M` would be months; did you mean `{}`?", text.to_lowercase()));
    }
    parse_duration(text)
}

/// An enum's variant as the command line spells it.
pub(crate) fn flag_value(value: &impl clap::ValueEnum) -> String {
    value.to_possible_value().map_or_else(String::new, |value| value.get_name().to_owned())
}

/// Writes a size in MiB or GiB.
pub fn show_bytes(bytes: u64) -> String {
    let mebibytes = bytes as f64 / f64::from(1 << 20);
    if mebibytes < 1024.0 {
        format!("{mebibytes:.1} MiB")
    } else {
        format!("{:.2} GiB", mebibytes / 1024.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_durations_are_read() {
        assert_eq!(parse_bytes("2GiB"), Ok(2 << 30));
        assert_eq!(parse_bytes("1.5 M"), Ok(3 << 19));
        assert_eq!(parse_bytes("5MB"), Ok(5_000_000));
        assert!(["", "-1G", "2 lots", "0"].iter().all(|bad| parse_bytes(bad).is_err()));
        assert_eq!(parse_duration("0.5"), Ok(Duration::from_millis(500)));
        assert_eq!(parse_duration("1m 30s"), Ok(Duration::from_secs(90)));
        assert!(["", "-1", "soon", "0s"].iter().all(|bad| parse_duration(bad).is_err()));
    }
}
