//! The engine, from one interned term up to a whole QBF. `scripts/measure.py` has the large runs.

use ambit::workloads::{self, instance};
use ambit::{Model, Options, Representation, Space};
use criterion::{BatchSize, BenchmarkId, Criterion, Throughput};
use std::time::Duration;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const REPRESENTATIONS: [(&str, Representation); 2] =
    [("closure", Representation::Closure), ("naive", Representation::Naive)];

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.threads = Some(1);
    change(&mut options);
    options
}

fn transitions(model: &Model, options: &Options) -> u64 {
    ambit::explore(model, options).expect("the model is valid").transitions
}

/// Explores each instance under each of the settings.
fn explorations(
    criterion: &mut Criterion,
    title: &str,
    instances: &[(&str, u32)],
    settings: &[(&str, Options)],
) {
    let mut group = criterion.benchmark_group(title);
    for &(family, size) in instances {
        let model = instance(family, size, "mobile");
        group.throughput(Throughput::Elements(transitions(&model, &Options::default())));
        for (setting, options) in settings {
            group.bench_function(BenchmarkId::new(format!("{family} {size}"), setting), |b| {
                b.iter(|| transitions(&model, options))
            });
        }
    }
}

fn interning(criterion: &mut Criterion) {
    const TERMS: u32 = 100_000;
    let mut group = criterion.benchmark_group("interning");
    group.throughput(Throughput::Elements(TERMS.into()));
    group.bench_function("new terms", |b| {
        b.iter_batched_ref(
            || workloads::interning(TERMS),
            |intern| intern(),
            BatchSize::PerIteration,
        )
    });
    let intern = workloads::interning(TERMS);
    group.bench_function("known terms", |b| b.iter(&intern));
}

fn successors(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("successors");
    for (family, size) in [("couriers", 5), ("nest", 5), ("philosophers", 8)] {
        for (name, representation) in REPRESENTATIONS {
            let step_all = workloads::successors(&instance(family, size, ""), representation);
            group.throughput(Throughput::Elements(step_all() as u64));
            group.bench_function(BenchmarkId::new(format!("{family} {size}"), name), |b| {
                b.iter(&step_all)
            });
        }
    }
}

fn encodings(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("qbf");
    for encoding in ["logic", "mobile", "io", "blocks"] {
        let model = instance("parity-true", 3, encoding);
        for (name, representation) in REPRESENTATIONS {
            let options = options(|options| options.representation = representation);
            group.bench_function(BenchmarkId::new(encoding, name), |b| {
                b.iter(|| ambit::check(&model, &options))
            });
        }
    }
}

fn main() {
    let quick = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300));
    let criterion = &mut quick.measurement_time(Duration::from_secs(1)).configure_from_args();
    interning(criterion);
    successors(criterion);
    let threads = [("1 thread", options(|_| {})), ("all cores", Options::default())];
    explorations(
        criterion,
        "exploration",
        &[
            ("couriers", 7),
            ("deep-couriers", 7),
            ("private-couriers", 7),
            ("carriers", 7),
            ("walkers", 6),
            ("clients", 5),
            ("sessions", 5),
            ("readers", 5),
            ("passengers", 4),
            ("crowd", 30),
            ("nest", 5),
            ("random-qbf", 15),
        ],
        &threads,
    );
    let small = [
        ("couriers", 5),
        ("crowd", 12),
        ("nest", 5),
        ("doubling", 8),
        ("handshakes", 5),
        ("philosophers", 9),
    ];
    let representations = REPRESENTATIONS
        .map(|(name, chosen)| (name, options(|options| options.representation = chosen)));
    explorations(criterion, "closure against naive", &small, &representations);
    let spaces = [("full", Space::Full), ("bounded", Space::Bounded)]
        .map(|(name, space)| (name, options(|options| options.space = space)));
    explorations(criterion, "bounded against full", &[("couriers", 6), ("doubling", 12)], &spaces);
    encodings(criterion);
    criterion.final_summary();
}
