//! Mutations of our own examples never crash a parser, or what runs after it.

use crate::support::*;
use fastrand::Rng;

const PIECES: &str = "( ) [ ] < > { } | + ! . , ; : = @ ^ * 0 - \" \n ν é new in out open eps def system check calculus \
    type name N C shh T F not hide reveal exists get up put each fresh in_ out_ a e p cnf % 99999999999 1e999 ..= [[runs]]";

fn mutated(rng: &mut Rng, texts: &[String]) -> Vec<u8> {
    let lines = texts[rng.usize(..texts.len())].lines().filter(|line| !line.starts_with('#'));
    let (mut bytes, pieces) =
        (Vec::from_iter(lines).join("\n").into_bytes(), Vec::from_iter(PIECES.split(' ')));
    for _ in 0..rng.u8(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = (start + rng.usize(..6)).min(bytes.len());
        let from = rng.usize(..=bytes.len());
        let new = match rng.u8(..8) {
            0 => vec![rng.u8(..)],
            1 => bytes[from..(from + rng.usize(..30)).min(bytes.len())].to_vec(),
            2 | 3 => Vec::new(),
            _ => format!(" {} ", pieces[rng.usize(..pieces.len())]).into_bytes(),
        };
        bytes.splice(start..end, new);
    }
    bytes
}

fn texts(extension: &str) -> Vec<String> {
    examples(extension).iter().map(read).collect()
}

#[test]
fn models() {
    let (texts, mut accepted) = (texts("amb"), 0);
    for seed in seeds(6000) {
        let text =
            String::from_utf8_lossy(&mutated(&mut Rng::with_seed(seed), &texts)).into_owned();
        match ambit::Model::parse(&text) {
            Err(error) => assert!(error.to_string().starts_with("<model>:"), "{error}"),
            Ok(model) => {
                let options = options(|o| (o.max_states, o.trace) = (Some(30), true));
                accepted += u32::from(
                    ambit::explore(&model, &options).and(ambit::check(&model, &options)).is_ok(),
                );
            }
        }
    }
    assert!(accepted > 100);
}

fn survives(command: &str, texts: &[String]) {
    let desk = Desk::new();
    desk.write("w.amb", desk.feed("translate - --pi --to wagon", "a<b> | a(x).x<x>").out);
    for seed in seeds(250) {
        let bytes = mutated(&mut Rng::with_seed(seed), texts);
        let ran = desk.feed(command, &bytes);
        assert!(
            [0, 1, 2, 3, 10, 20].contains(&ran.exit) && !ran.err.contains("panicked"),
            "{ran:?} on {}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn qdimacs() {
    survives("qbf - --timeout 5s", &texts("qdimacs"));
}

#[test]
fn pi_processes() {
    ["nba", "wagon"]
        .iter()
        .for_each(|target| survives(&format!("translate - --pi --to {target}"), &texts("pi")));
}

#[test]
fn shapes() {
    survives("shape w.amb - --timeout 5s", &texts("shape"));
}

#[test]
fn typed_models() {
    survives(
        "typecheck -",
        &["p2p-server.amb", "print-server.amb"].map(|name| read(example(name))),
    );
}

#[test]
fn plans() {
    survives("sweep - --out out --dry-run", &[read(example("../scripts/quick.toml"))]);
}
