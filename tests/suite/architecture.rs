//! The folders of `src` import one way, and the manual's links lead somewhere.

use crate::support::read;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const IN_ORDER: [&str; 9] =
    ["base", "diagram", "lang", "calculus", "engine", "search", "analysis", "api", "study"];

fn files(pattern: &str) -> Vec<PathBuf> {
    let pattern = format!("{}/{pattern}", glob::Pattern::escape(ROOT));
    let found = Vec::from_iter(glob::glob(&pattern).unwrap().map(Result::unwrap));
    assert!(!found.is_empty(), "nothing matches {pattern}");
    found
}

#[test]
fn a_folder_imports_only_from_those_before_it() {
    for (index, folder) in IN_ORDER.iter().enumerate() {
        let is_product = |file: &PathBuf| !file.parent().unwrap().ends_with("layout_tests");
        for file in files(&format!("src/{folder}/**/*.rs")).into_iter().filter(is_product) {
            let text = read(&file);
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            for path in code.flat_map(|line| line.split("crate::").skip(1)) {
                let is_allowed = IN_ORDER[..=index].iter().any(|before| path.starts_with(before));
                assert!(is_allowed, "{} uses crate::{path}", file.display());
            }
        }
    }
}

#[test]
fn every_link_in_the_manual_leads_to_a_packaged_file() {
    let manifest: toml::Table = read(Path::new(ROOT).join("Cargo.toml")).parse().unwrap();
    let left_out = manifest["package"]["exclude"].as_array().unwrap();
    for page in ["README.md", "docs/*.md", "results/*.md"].into_iter().flat_map(files) {
        for link in read(&page).split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next())
        {
            let target = page.with_file_name(link).canonicalize();
            let target = target.unwrap_or_else(|_| panic!("{}: {link}", page.display()));
            let holds = |folder: &toml::Value| {
                target.starts_with(Path::new(ROOT).join(folder.as_str().unwrap()))
            };
            assert!(!left_out.iter().any(holds), "{}: {link}", page.display());
        }
    }
}
