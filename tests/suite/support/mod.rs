//! Running ambit, as a library and as a command.

pub mod random;

use ambit::{Exploration, Model, Options, Representation, Status, Verdict};
use serde_json::Value;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const REPRESENTATIONS: [Representation; 2] = [Representation::Closure, Representation::Naive];

/// The seeds of a property test. `AMBIT_EFFORT` multiplies their number, for a longer run.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("AMBIT_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

pub fn model(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}\nin {text}"))
}

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.threads = Some(1);
    options.timeout = Some(std::time::Duration::from_secs(120));
    change(&mut options);
    options
}

/// Nothing if the graph is larger than a test has time for.
pub fn explore_small(text: &str, change: impl FnOnce(&mut Options)) -> Option<Exploration> {
    let options = options(|options| {
        (options.max_states, options.sublocations) =
            (Some(if text.contains('!') { 40 } else { 600 }), true);
        change(options);
    });
    ambit::explore(&model(text), &options).ok().filter(|found| found.status == Status::Complete)
}

pub fn counts(found: &Exploration) -> [u64; 4] {
    assert_eq!(found.status, Status::Complete);
    [found.states, found.transitions, found.terminal, found.sublocations.unwrap_or(0)]
}

pub fn verdicts(text: &str, formulas: &[impl AsRef<str>], options: &Options) -> Vec<Verdict> {
    let model = model(text).with_formulas(formulas).unwrap_or_else(|error| panic!("{error}"));
    ambit::check(&model, options).unwrap().checks.iter().map(|check| check.result).collect()
}

/// The verdict, which must be known and the same in both representations.
pub fn holds(text: &str, formula: &str) -> bool {
    let [closure, naive] = REPRESENTATIONS
        .map(|repr| verdicts(text, &[formula], &options(|o| o.representation = repr))[0]);
    assert!(
        closure == naive && closure != Verdict::Unknown,
        "{closure:?} and {naive:?} for {formula} of {text}"
    );
    closure == Verdict::Holds
}

pub fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(name)
}

pub fn examples(extension: &str) -> Vec<PathBuf> {
    let all = std::fs::read_dir(example("")).unwrap().map(|entry| entry.unwrap().path());
    let mut chosen = Vec::from_iter(all.filter(|path| path.extension().unwrap() == extension));
    chosen.sort();
    chosen
}

pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

#[derive(Debug)]
pub struct Ran {
    /// -1 for a signal.
    pub exit: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(output: std::process::Output) -> Self {
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { exit: output.status.code().unwrap_or(-1), out, err }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }

    #[track_caller]
    pub fn exits(self, exit: i32) -> Self {
        assert_eq!(self.exit, exit, "{self:?}");
        self
    }

    #[track_caller]
    pub fn is_refused(&self, message: &str) {
        assert!(
            self.exit == 2 && self.out.is_empty() && self.err.contains(message),
            "no `{message}` in {self:?}"
        );
    }
}

/// A scratch folder to run the command in.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    fn piped(&self, mut command: Command) -> Command {
        command
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.piped(Command::new(env!("CARGO_BIN_EXE_ambit")));
        command.args(arguments.split(' '));
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.feed(arguments, "")
    }

    pub fn feed(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.command(arguments).spawn().unwrap();
        let _ = child.stdin.take().unwrap().write_all(input.as_ref());
        Ran::of(child.wait_with_output().unwrap())
    }

    /// Runs a shell script that has ambit, and the folder `bin` here, on its path.
    pub fn shell(&self, script: &str) -> Ran {
        let built = Path::new(env!("CARGO_BIN_EXE_ambit")).parent().unwrap();
        let path = format!(
            "{}:{}:{}",
            self.path("bin").display(),
            built.display(),
            std::env::var("PATH").unwrap()
        );
        Ran::of(
            self.piped(Command::new("bash"))
                .args(["-c", script])
                .env("PATH", path)
                .output()
                .unwrap(),
        )
    }

    pub fn generate(&self, family_and_size: &str) -> String {
        self.run(&format!("gen {family_and_size}")).exits(0).out
    }

    /// The states and transitions of a model, as `--graph` writes them.
    pub fn graph(&self, text: &str) -> Option<(Vec<String>, Vec<[usize; 2]>)> {
        let ran = self.feed("explore - --graph graph.json --max-states 60 --threads 1", text);
        let graph: Value = (ran.exit == 0)
            .then(|| serde_json::from_str(&read(self.path("graph.json"))).unwrap())?;
        let ends = |edge: &Value| ["from", "to"].map(|end| edge[end].as_u64().unwrap() as usize);
        Some((
            strings(&graph["states"]),
            graph["transitions"].as_array().unwrap().iter().map(ends).collect(),
        ))
    }

    pub fn equiv(&self, [first, second]: [&str; 2], relation: &str) -> Value {
        self.write("first.amb", first).write("second.amb", second);
        let ran = self.run(&format!(
            "equiv first.amb second.amb --json --threads 2 --max-states 20000 --relation {relation}"
        ));
        let found = ran.json();
        assert_eq!(found["result"], ["equivalent", "different", "", "unknown"][ran.exit as usize]);
        found
    }
}

pub fn strings(array: &Value) -> Vec<String> {
    array.as_array().unwrap().iter().map(|item| item.as_str().unwrap().to_owned()).collect()
}

pub fn wait_until(mut condition: impl FnMut() -> bool) {
    for _ in 0..6000 {
        if condition() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("it never happened");
}
