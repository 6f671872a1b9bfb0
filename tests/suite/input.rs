//! Files as people really save them, and what their mistakes are told.

use crate::support::*;
use std::io::Write;

/// The same text in each encoding, line ending and compression.
pub fn variants(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: String, bytes: fn(u16) -> [u8; 2]| {
        Vec::from_iter(text.encode_utf16().flat_map(bytes))
    };
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    let mut xz = lzma_rust2::XzWriter::new(Vec::new(), Default::default()).unwrap();
    [&mut gzip as &mut dyn Write, &mut bzip2, &mut xz]
        .iter_mut()
        .for_each(|packer| packer.write_all(text.as_bytes()).unwrap());
    vec![
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\u{a0}").into(),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
        utf16(format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text.into(), u16::to_le_bytes),
        gzip.finish().unwrap(),
        bzip2.finish().unwrap(),
        xz.finish().unwrap(),
    ]
}

#[test]
fn models_formulas_and_plans_are_read_however_they_were_saved() {
    let desk = Desk::new();
    for bytes in variants("# café\nsystem é[in b] | b[];\ncheck next b[é[]];\n") {
        desk.feed("check -", bytes).exits(exit::YES);
    }
    for bytes in variants(&format!("c café\n{}", read(example("running-example.qdimacs")))) {
        desk.feed("qbf -", bytes).exits(exit::TRUE);
    }
    for bytes in variants("# café\n[[runs]]\nfamily = \"nest\"\nsizes = [2, 3]\n") {
        assert_eq!(
            desk.write("plan.toml", bytes)
                .run("sweep plan.toml --out out --dry-run")
                .exits(exit::YES)
                .out
                .lines()
                .count(),
            2
        );
    }
}

#[test]
fn the_papers_symbols_are_accepted() {
    assert!(holds(
        "(νn)(⟨n⟩ | (x).ε.x[]) | k′[] | e\u{301}[]",
        "◇(✧ (k’[] | ⊤) ∧ ¬⊥ ∧ ∃x. x ≠ k' ⇒ ⊤) ∧ □ barb é"
    ));
}

#[test]
fn loose_qdimacs_is_read() {
    let cases = [
        ("p cnf 2 2\nc note\na 1 0\ne 2 0\n1\nc inside\n2 0 -1 -2 0\n%\n0\n", exit::TRUE, ""),
        ("p cnf 900 1\na 0\ne 900 0\n900 0\n", exit::TRUE, ""),
        ("p cnf 0 0\n", exit::TRUE, ""),
        ("p cnf 1 1\ne 1 0\n0\n", exit::FALSE, ""),
        ("p cnf 2 2\na 1 0\n1 2 0\n-1 -2 0\n", exit::FALSE, ""),
        ("p cnf 1 5\n1 0\n", exit::TRUE, "the header says 5 clauses"),
        ("p cnf 1 1\n1 2\n", exit::BAD_INPUT, "<stdin>:2:"),
        (
            "p cnf 1 1\na 1 0\ne 1 0\n1 0\n",
            exit::BAD_INPUT,
            "<stdin>:3:3: the variable 1 is quantified twice",
        ),
    ];
    for (text, status, said) in cases {
        let ran = Desk::new().feed("qbf -", text).exits(status);
        assert!(ran.err.contains(said) && ran.err.is_empty() == said.is_empty(), "{ran:?}");
    }
}

#[test]
fn an_error_gives_the_place_and_the_remedy() {
    let cases = [
        (
            "a[b[] |\nc[]",
            "<stdin>:1:2: this bracket is never closed; add its `]`\n    a[b[] |\n     ^",
        ),
        ("opne a", "did you mean `open`?"),
        ("sytem a[];", "did you mean `system`?"),
        ("a[in_ a]", "it belongs to safe, robust, nba"),
        ("def P = P | a[]; system P", "calls itself with no guard"),
        ("def P(x) = x[]; system P", "takes 1 argument, but is given 0"),
        ("system 0; check sometimes T", "did you mean `sometime`?"),
        ("a[] + b[]", "each side of `+`"),
        ("", "the file is empty"),
        ("a[]\0", "binary file"),
    ];
    for (text, said) in cases {
        Desk::new().feed("explore -", text).is_refused(said);
    }
    Desk::new().run("explore absent.amb").is_refused("cannot read absent.amb");
    Desk::new().feed("explore -", &variants("a[] | b[]")[8][..20]).is_refused("damaged or cut off");
}

#[test]
fn a_name_that_the_model_lacks_gets_a_warning() {
    let ran = Desk::new()
        .feed("check -", "system server[]; check everytime not barb sever")
        .exits(exit::YES);
    assert!(
        ran.err.contains("1:43: `sever` is not a public name of the model; did you mean `server`?"),
        "{ran:?}"
    );
}
