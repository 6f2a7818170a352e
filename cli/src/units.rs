//! Sizes, rates, times and chances, as people type them and as they read them.

use std::fmt::Write;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::time::Duration;

const DEFAULT_PORT: u16 = 5053;
const LONGEST_TIME: f64 = 10.0 * 365.0 * 86_400.0;

/// Splits a number, which is finite and not negative, from the unit after it.
fn number_and_unit(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let end = text.rfind(|c: char| c.is_ascii_digit() || c == '.')? + 1;
    let number: f64 = text[..end].replace('_', "").parse().ok()?;
    (number.is_finite() && number >= 0.0).then(|| (number, text[end..].trim_start()))
}

/// Applies a prefix such as M or Mi, and gives the rest of the unit.
fn scaled(text: &str) -> Option<(f64, &str)> {
    let (number, unit) = number_and_unit(text)?;
    let prefix = unit.chars().next().and_then(|first| "kmgt".find(first.to_ascii_lowercase()));
    let Some(position) = prefix else { return Some((number, unit)) };
    let (base, rest): (f64, _) = match unit[1..].strip_prefix(['i', 'I']) {
        Some(rest) => (1024.0, rest),
        None => (1000.0, &unit[1..]),
    };
    Some((number * base.powi(position as i32 + 1), rest))
}

pub fn size(text: &str) -> Result<u64, String> {
    let is_bytes = |unit: &str| ["", "b", "byte", "bytes"].contains(&&*unit.to_lowercase());
    match scaled(text) {
        Some((bytes, unit)) if is_bytes(unit) => Ok(bytes.round() as u64),
        _ => Err("give a number of bytes, such as 1500, 100M, 1.5GB or 64MiB".into()),
    }
}

pub fn memory(text: &str) -> Result<u64, String> {
    size(text)
        .ok()
        .filter(|&bytes| bytes >= 1_000_000)
        .ok_or("give 1M or more, such as 64M or 2G".into())
}

/// In bits a second.
pub fn rate(text: &str) -> Result<u64, String> {
    let bits = scaled(text).and_then(|(number, unit)| {
        let lowercase = unit.to_lowercase();
        let is_bits =
            ["", "b", "bit", "bits", "bps", "b/s", "bit/s", "bits/s"].contains(&&*lowercase);
        match unit {
            "B" | "B/s" | "Bps" => Some(number * 8.0),
            _ => is_bits.then_some(number),
        }
    });
    let bits = bits.filter(|bits| (1e3..=1e12).contains(bits)).map(|bits| bits.round() as u64);
    bits.ok_or(
        "give 1k to 1T bits a second, such as 64k, 100M, 100Mbit or 1.5G, or bytes, as in 10MB/s"
            .into(),
    )
}

/// `bare` is the unit of a number that has none, in seconds.
fn time(text: &str, bare: Option<f64>) -> Option<Duration> {
    let (number, unit) = number_and_unit(text)?;
    let seconds = match &*unit.to_lowercase() {
        "" if number == 0.0 => 0.0,
        "" => bare?,
        "us" | "µs" => 1e-6,
        "ms" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86_400.0,
        _ => return None,
    };
    Some(number * seconds).filter(|&time| time <= LONGEST_TIME).map(Duration::from_secs_f64)
}

pub fn burst(text: &str) -> Result<Duration, String> {
    let time = time(text, None).filter(|time| time.as_secs() <= 86_400);
    time.ok_or("give a time of up to a day with its unit, such as 50ms, 1.5s or 2min".into())
}

pub fn timeout(text: &str) -> Result<Duration, String> {
    let time = time(text, Some(1.0)).filter(|time| !time.is_zero());
    time.ok_or("give a time above 0, such as 10 for seconds, 500ms, 2min or 1h".into())
}

/// A percentage, as a fraction of 1.
pub fn share(text: &str) -> Result<f64, String> {
    match number_and_unit(text) {
        Some((number, "")) if 0.0 < number && number < 1.0 => {
            let percent = (number * 1e8).round() / 1e6;
            Err(format!("this could mean {percent}% or {number}%; write one of those"))
        }
        Some((percent, "" | "%")) if percent <= 100.0 => Ok(percent / 100.0),
        _ => Err("give a percentage from 0 to 100, such as 10, 10% or 0.5%".into()),
    }
}

pub fn loss(text: &str) -> Result<f64, String> {
    share(text)
        .and_then(|loss| if loss <= 0.99 { Ok(loss) } else { Err("give at most 99%".into()) })
}

pub fn chance(text: &str) -> Result<f64, String> {
    let chance = match number_and_unit(text) {
        Some((chance, "")) => chance,
        Some((percent, "%")) => percent / 100.0,
        _ => 0.0,
    };
    let chance = (1e-30..1.0).contains(&chance).then_some(chance);
    chance.ok_or("give a chance from 1e-30 to below 1, such as 1e-6, 0.001 or 0.1%".into())
}

/// `u64::MAX` stands for forever.
pub fn laps(text: &str) -> Result<u64, String> {
    let laps =
        if text.eq_ignore_ascii_case("forever") { Some(u64::MAX) } else { text.parse().ok() };
    laps.filter(|&laps| laps > 0).ok_or("give a whole number from 1 up, or forever".into())
}

/// Without a host it is loopback, and without a port 5053.
pub fn address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
        return Ok(SocketAddr::from(([127, 0, 0, 1], port)));
    }
    if let Ok(ip) = text.trim_matches(['[', ']']).parse::<IpAddr>() {
        return Ok(SocketAddr::new(ip, DEFAULT_PORT));
    }
    let found = if text.contains(':') {
        text.to_socket_addrs()
    } else {
        (text, DEFAULT_PORT).to_socket_addrs()
    };
    // Both ends then agree on a name that has addresses of both families.
    let first = found.ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
    first.ok_or("give HOST:PORT, such as 127.0.0.1:5053, [::1]:5053 or 239.1.2.3:5053".into())
}

/// To three figures, with a decimal prefix.
fn with_prefix(mut number: f64, unit: &str) -> String {
    let mut prefixes = ["k", "M", "G", "T", "P", "E"].iter();
    let mut prefix = "";
    while number >= 999.5 {
        let Some(next) = prefixes.next() else { break };
        (number, prefix) = (number / 1000.0, next);
    }
    let decimals = match number {
        _ if prefix.is_empty() => 0,
        ..9.995 => 2,
        ..99.95 => 1,
        _ => 0,
    };
    format!("{number:.decimals$} {prefix}{unit}")
}

pub fn show_size(bytes: u64) -> String {
    with_prefix(bytes as f64, "B")
}

pub fn show_rate(bits_per_second: f64) -> String {
    with_prefix(bits_per_second, "bit/s")
}

pub fn show_time(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..0.01 => format!("{:.2} ms", seconds * 1000.0),
        seconds @ ..1.0 => format!("{:.0} ms", seconds * 1000.0),
        seconds @ ..120.0 => format!("{seconds:.1} s"),
        seconds @ ..7200.0 => format!("{:.1} min", seconds / 60.0),
        seconds => format!("{:.1} h", seconds / 3600.0),
    }
}

/// A number with its noun, which takes an s unless there is one.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut text, byte| {
        _ = write!(text, "{byte:02x}");
        text
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_are_understood() {
        for text in ["100M", "100m", "100Mbit", "100 Mbit/s", "100mbps", "0.1G", "1e8", "12.5MB/s"]
        {
            assert_eq!(rate(text), Ok(100_000_000), "{text}");
        }
        for (text, bytes) in
            [("10", 10), ("1.5G", 1_500_000_000), ("2 kb", 2000), ("64MiB", 64 << 20)]
        {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        for (text, millis) in [("50ms", 50), ("1.5s", 1500), ("2min", 120_000), ("0", 0)] {
            assert_eq!(burst(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        assert_eq!(timeout("10"), Ok(Duration::from_secs(10)));
        assert_eq!([share("10"), share("10%"), share(" 10 % ")], [Ok(0.1), Ok(0.1), Ok(0.1)]);
        assert_eq!(
            [chance("1e-3"), chance("0.001"), chance("0.1%")],
            [Ok(1e-3), Ok(1e-3), Ok(1e-3)]
        );
        for (text, wanted) in [
            ("9", "127.0.0.1:9"),
            (":9", "127.0.0.1:9"),
            ("::1", "[::1]:5053"),
            ("[ff05::1]:9", "[ff05::1]:9"),
        ] {
            assert_eq!(address(text).unwrap().to_string(), wanted);
        }
    }

    #[test]
    fn what_is_wrong_or_ambiguous_is_refused() {
        for text in ["", "fast", "-1M", "0", "10", "NaN", "inf", "1e400", "5 µ", "1Mx", "1,5G"] {
            assert!(rate(text).is_err(), "{text}");
        }
        assert_eq!(share("0.1").unwrap_err(), "this could mean 10% or 0.1%; write one of those");
        assert!(loss("100%").is_err() && share("101").is_err() && burst("50").is_err());
        assert!(chance("0").is_err() && chance("1").is_err() && laps("0").is_err());
    }
}
