//! Mutations of our own examples never crash a parser, or what runs after it.

use crate::support::exit::*;
use crate::support::*;

const PIECES: &str = "( ) [ ] < > { } | + ! . , ; : = @ ^ * 0 - \" \n ν é new in out open eps def system check calculus \
    type name N C shh T F not hide reveal exists get up put each fresh in_ out_ a e p cnf % 99999999999 1e999 ..= [[runs]]";

fn mutated(dice: &mut Dice, texts: &[String]) -> Vec<u8> {
    let lines = texts[dice.below(texts.len())].lines().filter(|line| !line.starts_with('#'));
    let (mut bytes, pieces) =
        (Vec::from_iter(lines).join("\n").into_bytes(), Vec::from_iter(PIECES.split(' ')));
    for _ in 0..dice.within(1..4) {
        let start = dice.below(bytes.len() + 1);
        let end = (start + dice.below(6)).min(bytes.len());
        let from = dice.below(bytes.len() + 1);
        let new = match dice.below(8) {
            0 => vec![dice.below(256) as u8],
            1 => bytes[from..(from + dice.below(30)).min(bytes.len())].to_vec(),
            2 | 3 => Vec::new(),
            _ => format!(" {} ", pieces[dice.below(pieces.len())]).into_bytes(),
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
    for_all(6000, |mut dice| {
        let text = String::from_utf8_lossy(&mutated(&mut dice, &texts)).into_owned();
        match ambit::Model::parse(&text) {
            Err(error) => assert!(error.to_string().starts_with("<model>:"), "{error}"),
            Ok(model) => {
                let options = options! { max_states: Some(30), trace: true };
                accepted += u32::from(
                    ambit::explore(&model, &options).and(ambit::check(&model, &options)).is_ok(),
                );
            }
        }
    });
    assert!(accepted > 100, "only {accepted} mutants ran");
}

fn survives(command: &str, texts: &[String]) {
    let desk = Desk::new();
    desk.write("w.amb", desk.feed("translate - --pi --to wagon", "a<b> | a(x).x<x>").out);
    for_all(250, |mut dice| {
        let bytes = mutated(&mut dice, texts);
        let ran = desk.feed(command, &bytes);
        assert!(
            [YES, NO, BAD_INPUT, NO_ANSWER, TRUE, FALSE].contains(&ran.exit)
                && !ran.err.contains("panicked"),
            "{ran:?} on {}",
            String::from_utf8_lossy(&bytes)
        );
    });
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
